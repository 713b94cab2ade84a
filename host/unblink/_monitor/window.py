"""The monitor's window."""

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from itertools import count
from time import perf_counter
from typing import Any

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import (
    QHBoxLayout,
    QInputDialog,
    QMainWindow,
    QMessageBox,
    QSlider,
    QVBoxLayout,
    QWidget,
)

from .. import _core
from .._calibration.guide import Guide
from .._errors import UnblinkError
from . import health, look
from .controls import Controls
from .dot import DotWindow
from .live import LiveSource
from .panel import Panel
from .playback import Playback
from .traces import Traces, View

_FRAME_MS = 16
_CHORE_SECONDS = 0.125  # between the panel's chores, which take turns so that no frame is long
_NOTICE_SECONDS = 8
_FIRST_CHANNELS = 16
_SEEK_SECONDS = 5
_SCALES = {f"{uv} µV": uv for uv in (20, 50, 100, 200, 500, 1000, 5000)}
_SPANS = {f"{seconds} s": seconds for seconds in (1, 2, 5, 10, 20, 30)}
_HIGHPASSES = {"off": None, "0.1 Hz": 0.1, "0.5 Hz": 0.5, "1 Hz": 1.0}
_NOTCHES = {"off": None, "50 Hz": 50.0, "60 Hz": 60.0}
_METHODS = {name: name for name in _core.METHODS}


class MonitorWindow(QMainWindow):
    """Closing it leaves the source to its owner. `finished` is asked at every frame."""

    def __init__(
        self, source: LiveSource | Playback, finished: Callable[[], bool] = lambda: False
    ) -> None:
        super().__init__()
        self.source, self._finished = source, finished
        self.dot: DotWindow | None = None
        info = source.history.info
        name = info.device if isinstance(source, LiveSource) else source.session.path.name
        self.setWindowTitle(f"Unblink: {name}")
        view = View(tuple(range(min(len(info.channels), _FIRST_CHANNELS))))
        self.traces, self.panel = Traces(source.history, view), Panel(source)
        self.banner = look.label(
            style=f"background: {look.BAD}; color: white; font-weight: bold; padding: 7px",
            wrap=True,
        )
        self.banner.hide()
        self.notice, self.activity = look.label(), look.label()
        self._notice_until = 0.0
        self._about = f"{name}, {len(info.channels)} channels at {info.rate:g} Hz"
        self._lay_out()

        self.controls = Controls(self)
        if isinstance(source, LiveSource):
            self._add_live_controls(source)
        else:
            self._add_playback_controls(source)
        self._add_view_controls(view)

        self._chores = [self._show_status, self._show_contacts, self.panel.show_settling]
        self._chores.append(lambda: self.panel.show_spectra(self.traces.view.channels))
        self._turns, self._chore_due = count(), 0.0
        self._timer = QTimer(self, interval=_FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._tick)
        self._timer.start()

    def _lay_out(self) -> None:
        self.setCentralWidget(centre := QWidget())
        column, row = QVBoxLayout(centre), QHBoxLayout()
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.banner)
        column.addLayout(row, 1)
        row.addWidget(self.traces, 1)
        row.addWidget(self.panel)
        self._column = column
        bar = self.statusBar()
        bar.setStyleSheet("QStatusBar { background: #f3f3f3 } QStatusBar::item { border: 0 }")
        bar.setContentsMargins(8, 0, 0, 0)
        self.notice.setMinimumWidth(1)
        self.activity.setMinimumWidth(1)
        bar.addWidget(self.notice, 1)
        bar.addPermanentWidget(self.activity)

    def _add_live_controls(self, source: LiveSource) -> None:
        add = self.controls.button
        self._markers = count(1)
        self._command: Future[None] | None = None
        self._synced_after = 0
        self.record = add("● Record", "R", "Start or stop recording", self._toggle_recording, True)
        add("Marker", "M", "Set a numbered marker", self._mark)
        self.controls.shortcut(["Shift+M"], "Set a marker and name it", self._mark_with_name)
        self.controls.addSeparator()
        self.method = self.controls.choice(
            "Method",
            _METHODS,
            None,
            lambda method: self._await(source.set_method(method)),
            {"E": (1, "Next method, which the device stores")},
        )
        self.freeze = add(
            "Freeze",
            "F",
            "Freeze or resume adaptation",
            lambda: self._await(source.freeze(self.freeze.isChecked())),
            True,
        )
        add("Calibrate", "C", "Calibrate, in 30 s", self._calibrate)

    def _add_playback_controls(self, source: Playback) -> None:
        step = round(_SEEK_SECONDS * source.session.info.rate)
        self.pause = self.controls.button(
            "Pause", "Space", "Pause or play", source.toggle_pause, True
        )

        def seek(where: Callable[[], int]) -> None:
            source.seek(where())

        for key, purpose, sample in (
            (",", f"Back {_SEEK_SECONDS} s", lambda: source.position - step),
            (".", f"Forward {_SEEK_SECONDS} s", lambda: source.position + step),
            ("Home", "To the start", lambda: 0),
            ("End", "To the end", lambda: source.session.samples),
        ):
            self.controls.shortcut([key], purpose, partial(seek, sample))
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.slider.setRange(0, source.session.samples)
        self.slider.setPageStep(max(step, source.session.samples // 20))
        self.slider.setTracking(False)
        self.slider.valueChanged.connect(source.seek)
        row = QHBoxLayout()
        row.setContentsMargins(14, 0, 14, 6)
        row.addWidget(self.slider)
        self._column.addLayout(row)

    def _add_view_controls(self, view: View) -> None:
        def setter(field: str) -> Callable[[Any], None]:
            return lambda value: self.traces.set_view(replace(self.traces.view, **{field: value}))

        controls = self.controls
        controls.addSeparator()
        keys = {"Up": (-1, "Larger traces"), "Down": (1, "Smaller traces")}
        controls.choice("Scale", _SCALES, view.scale_uv, setter("scale_uv"), keys)
        keys = {"Left": (-1, "Shorter time span"), "Right": (1, "Longer time span")}
        controls.choice("Span", _SPANS, view.span, setter("span"), keys)
        keys = {"H": (1, "Next high-pass, for the display only")}
        controls.choice("High-pass", _HIGHPASSES, view.highpass, setter("highpass"), keys)
        keys = {"N": (1, "Next notch, for the display only")}
        controls.choice("Notch", _NOTCHES, view.notch, setter("notch"), keys)
        controls.channel_menu(self.source.history.info.channels, view.channels, setter("channels"))
        raw = controls.button(
            "Raw", "O", "Overlay the raw EEG", lambda: setter("show_raw")(raw.isChecked()), True
        )
        raw.setChecked(True)
        controls.button("Keys", "F1", "List the keys", self._list_keys)
        controls.shortcut(["Ctrl+Q", "Ctrl+W"], "Finish any recording, and quit", self.close)

    def _tick(self) -> None:
        if self._finished():
            self.close()
            return
        self.traces.show_until(self.source.advance())
        if (now := perf_counter()) >= self._chore_due:
            self._chore_due = now + _CHORE_SECONDS
            self._chores[next(self._turns) % len(self._chores)]()
            self._show_activity()

    def refresh(self) -> None:
        """Brings everything up to date at once."""
        self.traces.show_until(self.source.advance())
        for chore in self._chores:
            chore()
        self._show_activity()

    def _show_contacts(self) -> None:
        contacts = health.contacts(self.source.history)
        if isinstance(self.source, LiveSource) and self.source.lost:
            contacts = ["no data"] * len(contacts)
        self.panel.show_contacts(contacts)
        self.traces.set_contacts(contacts)

    def _show_status(self) -> None:
        source = self.source
        self.panel.show_link()
        trouble = source.failure or ""
        if isinstance(source, LiveSource) and source.lost:
            trouble = f"{source.device.name} is lost. It will be picked up when it comes back."
        self.banner.setText(trouble)
        self.banner.setVisible(bool(trouble))

    def _show_activity(self) -> None:
        source, now = self.source, perf_counter()
        while source.notices:
            self.notice.setText(source.notices.popleft())
            self._notice_until = now + _NOTICE_SECONDS
        if now > self._notice_until:
            self.notice.setText(self._about)
        if isinstance(source, Playback):
            self._show_position(source)
        else:
            self._show_device(source)

    def _show_position(self, source: Playback) -> None:
        rate, samples = source.session.info.rate, source.session.samples
        self.activity.setText(
            " of ".join(look.clock_text(n / rate) for n in (source.position, samples))
        )
        self.pause.setChecked(source.paused)
        if not self.slider.isSliderDown():
            self.slider.blockSignals(True)
            self.slider.setValue(source.position)
            self.slider.blockSignals(False)

    def _show_device(self, source: LiveSource) -> None:
        recorder, latest = source.recorder, source.history.latest
        self.record.setChecked(recorder is not None and not recorder.stopping)
        if recorder:
            text = f"● Recording {recorder.path.name}, {look.clock_text(recorder.seconds)}"
            look.restyle(self.activity, text, f"color: {look.BAD}; font-weight: bold")
        else:
            look.restyle(self.activity, "Not recording", f"color: {look.FAINT}")
        # The samples say what the device does, once those from after a command have come.
        if self._command and not self._command.done():
            self._synced_after = latest.stop + round(source.history.info.rate)
        elif latest.setup and latest.stop >= self._synced_after:
            self.freeze.setChecked(latest.frozen)
            self.method.setEnabled(not latest.hosted)
            self.method.setCurrentIndex(
                list(_core.METHODS.values()).index(latest.setup.core["method"])
            )

    def _await(self, command: Future[None]) -> None:
        history = self.source.history
        self._command, self._synced_after = command, history.latest.stop + round(history.info.rate)

    def _toggle_recording(self) -> None:
        assert isinstance(self.source, LiveSource)
        try:
            self.source.toggle_recording()
        except UnblinkError as error:
            self.source.notices.append(str(error))
        self._show_activity()

    def _mark(self, text: str = "", time: float | None = None) -> None:
        assert isinstance(self.source, LiveSource)
        self.source.stream.mark(text.strip() or f"marker {next(self._markers)}", time)

    def _mark_with_name(self) -> None:
        pressed, dialog = perf_counter(), QInputDialog(self)
        dialog.setWindowTitle("Marker")
        dialog.setLabelText("Name for the moment at which you pressed the key:")
        dialog.textValueSelected.connect(lambda text: self._mark(text, pressed))
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()

    def _calibrate(self) -> None:
        source = self.source
        assert isinstance(source, LiveSource)
        if self.dot and self.dot.isVisible():
            return
        try:
            guide = Guide(source.device)
        except UnblinkError as error:
            source.notices.append(str(error))
            return
        self.dot = DotWindow(guide, lambda cues: source.calibrate(guide, cues))
        self.dot.setScreen(self.screen())
        self.dot.showFullScreen()

    def _list_keys(self) -> None:
        rows = "".join(
            f"<tr><td><b>{key}</b>&nbsp;&nbsp;</td><td>{purpose}</td></tr>"
            for key, purpose in self.controls.keys
        )
        box = QMessageBox(QMessageBox.Icon.NoIcon, "Keys", f"<table>{rows}</table>", parent=self)
        box.finished.connect(box.deleteLater)
        box.open()

    def closeEvent(self, event: QCloseEvent) -> None:
        self._timer.stop()
        if self.dot:
            self.dot.close()
        super().closeEvent(event)
