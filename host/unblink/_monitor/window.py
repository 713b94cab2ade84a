"""The monitor's window."""

from collections.abc import Callable
from dataclasses import replace
from itertools import count
from time import perf_counter
from typing import Any

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import (
    QHBoxLayout,
    QMainWindow,
    QMessageBox,
    QVBoxLayout,
    QWidget,
)

from . import health, look
from .controls import Controls
from .live import LiveSource
from .live_controls import LiveControls
from .panel import Panel
from .playback import Playback
from .playback_controls import PlaybackControls
from .traces import Traces, View

_FRAME_MS = 16
_CHORE_SECONDS = 0.125  # between the panel's chores, which take turns so that no frame is long
_NOTICE_SECONDS = 8
_FIRST_CHANNELS = 16
_SCALES = {f"{uv} µV": uv for uv in (20, 50, 100, 200, 500, 1000, 5000)}
_SPANS = {f"{seconds} s": seconds for seconds in (1, 2, 5, 10, 20, 30)}
_HIGHPASSES = {"off": None, "0.1 Hz": 0.1, "0.5 Hz": 0.5, "1 Hz": 1.0}
_NOTCHES = {"off": None, "50 Hz": 50.0, "60 Hz": 60.0}


class MonitorWindow(QMainWindow):
    """Closing it leaves the source to its owner. `finished` is asked at every frame."""

    def __init__(
        self, source: LiveSource | Playback, finished: Callable[[], bool] = lambda: False
    ) -> None:
        super().__init__()
        self.source, self._finished = source, finished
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
        column = self._lay_out()

        self.controls = Controls(self)
        self.source_controls = (
            LiveControls(source, self.controls, self.activity)
            if isinstance(source, LiveSource)
            else PlaybackControls(source, self.controls, self.activity, column)
        )
        self._add_view_controls(view)

        self._chores = [self._show_status, self._show_contacts, self.panel.show_settling]
        self._chores.append(lambda: self.panel.show_spectra(self.traces.view.channels))
        self._turns, self._chore_due = count(), 0.0
        self._timer = QTimer(self, interval=_FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._tick)
        self._timer.start()

    def _lay_out(self) -> QVBoxLayout:
        self.setCentralWidget(centre := QWidget())
        column, row = QVBoxLayout(centre), QHBoxLayout()
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.banner)
        column.addLayout(row, 1)
        row.addWidget(self.traces, 1)
        row.addWidget(self.panel)
        bar = self.statusBar()
        bar.setStyleSheet("QStatusBar { background: #f3f3f3 } QStatusBar::item { border: 0 }")
        bar.setContentsMargins(8, 0, 0, 0)
        self.notice.setMinimumWidth(1)
        self.activity.setMinimumWidth(1)
        bar.addWidget(self.notice, 1)
        bar.addPermanentWidget(self.activity)
        return column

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
        self.source_controls.refresh()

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
        if isinstance(self.source_controls, LiveControls):
            self.source_controls.close()
        super().closeEvent(event)
