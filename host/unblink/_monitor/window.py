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

from .._signals.words import counted
from .._stream.health.words import alarms
from . import look
from .controls import Controls
from .eye_view import add_eye_view
from .live import LiveSource
from .live_controls import LiveControls
from .navigation import Moves, Navigation
from .panel import Panel
from .playback import Playback
from .playback_controls import PlaybackControls
from .traces import Traces, View

_FRAME_MS = 16
_CHORE_SECONDS = 0.2  # between the panel's chores, which take turns so that no frame is long
_NOTICE_SECONDS = 8
_FIRST_CHANNELS = 16
_SCALES = {f"{uv} µV": uv for uv in (20, 50, 100, 200, 500, 1000, 5000)}
_SPANS = {f"{seconds} s": seconds for seconds in (1, 2, 5, 10, 20, 30)}
_HIGHPASSES = {"off": None, "0.1 Hz": 0.1, "0.5 Hz": 0.5, "1 Hz": 1.0}
_LOWPASSES = {"off": None, "70 Hz": 70.0, "40 Hz": 40.0, "30 Hz": 30.0, "15 Hz": 15.0}
_NOTCHES = {"off": None, "50 Hz": 50.0, "60 Hz": 60.0}


class MonitorWindow(QMainWindow):
    """Closing it leaves the source to its owner. `finished` is asked at every frame."""

    def __init__(
        self, source: LiveSource | Playback, finished: Callable[[], bool] = lambda: False
    ) -> None:
        super().__init__()
        self.source, self._finished = source, finished
        info, name = source.history.info, source.name
        self.setWindowTitle(f"Unblink: {name}")
        view = View(tuple(range(min(len(info.channels), _FIRST_CHANNELS))))
        legend = ("raw", "corrected") if isinstance(source, LiveSource) else source.tape.legend
        self.traces, self.panel = Traces(source.history, view, legend), Panel(source)
        source.span, self._edge = view.span, 0
        self.banner = look.label(
            style=f"background: {look.BAD}; color: white; font-weight: bold; padding: 7px",
            wrap=True,
        )
        self.banner.hide()
        self.notice, self.activity = look.label(), look.label()
        self._notice_until = 0.0
        self._about = f"{name}, {counted(len(info.channels), 'channel')} at {info.rate:g} Hz"
        column = self._lay_out()
        self.eye_view = add_eye_view(self, source)

        self.controls = Controls(self)
        self.source_controls = (
            LiveControls(source, self.controls, self.activity)
            if isinstance(source, LiveSource)
            else PlaybackControls(source, self.controls, self.activity, column)
        )
        self._add_view_controls(view)

        self._chores = [self._show_status, self._show_spectra]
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

        def set_span(seconds: float) -> None:
            self.source.span = seconds
            if isinstance(self.source, Playback):
                self.source.seek(self.source.position)
            setter("span")(seconds)

        controls = self.controls
        if isinstance(self.source, LiveSource):  # one row would not fit a laptop's screen
            self.addToolBarBreak()
            controls = Controls(self)
            controls.keys = self.controls.keys
        else:
            controls.addSeparator()
        keys = {"Up": (-1, "Larger traces"), "Down": (1, "Smaller traces")}
        scale = controls.choice("Scale", _SCALES, view.scale_uv, setter("scale_uv"), keys)
        keys = {"Left": (-1, "Shorter time span"), "Right": (1, "Longer time span")}
        span = controls.choice("Span", _SPANS, view.span, set_span, keys)
        keys = {"H": (1, "Next high-pass, for the display only")}
        controls.choice("High-pass", _HIGHPASSES, view.highpass, setter("highpass"), keys)
        keys = {"L": (1, "Next low-pass, for the display only")}
        rate = self.source.history.info.rate
        lowpasses = {text: hertz for text, hertz in _LOWPASSES.items() if (hertz or 0) < rate / 2}
        controls.choice("Low-pass", lowpasses, view.lowpass, setter("lowpass"), keys)
        keys = {"N": (1, "Next notch, for the display only")}
        controls.choice("Notch", _NOTCHES, view.notch, setter("notch"), keys)
        names = self.source.history.info.channels
        move = controls.channel_menu(names, view.channels, setter("channels"))
        controls.shortcut(["PgUp"], "Earlier channels", lambda: move(-_FIRST_CHANNELS))
        controls.shortcut(["PgDown"], "Later channels", lambda: move(_FIRST_CHANNELS))
        Navigation(self.traces, Moves(span.step, scale.step, self.source_controls.scroll, move))
        controls.keys += [
            ("Wheel", "Zoom in time; with Ctrl, in size; with Shift, scroll"),
            ("Drag", "Scroll through time, or through the channels"),
        ]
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
        self._show_traces()
        if (now := perf_counter()) >= self._chore_due:
            self._chore_due = now + _CHORE_SECONDS
            self._chores[next(self._turns) % len(self._chores)]()
            self._show_activity()

    def refresh(self) -> None:
        """Brings everything up to date at once."""
        self._show_traces()
        for chore in self._chores:
            chore()
        self._show_activity()

    def _show_traces(self) -> None:
        self._edge = self.source.advance()
        self.traces.show_until(self._edge)

    def _show_spectra(self) -> None:
        self.panel.show_spectra(self.traces.view.channels, self._edge)

    def _show_status(self) -> None:
        source, status = self.source, self.source.status
        self.panel.show_status(status)
        self.traces.set_health(status.health)
        troubles = [source.failure] if source.failure else []
        awaited = isinstance(source, LiveSource) and not source.ended
        if awaited and status.health.link.state == "lost":
            troubles.append(f"{source.name} is lost, and will be picked up when it comes back")
        self.banner.setText("   ".join(f"⚠ {text}" for text in troubles + alarms(status.health)))
        self.banner.setVisible(bool(self.banner.text()))

    def _show_activity(self) -> None:
        source, now = self.source, perf_counter()
        while source.notices:
            self.notice.setText(source.notices.popleft())
            self._notice_until = now + _NOTICE_SECONDS
        if isinstance(source, LiveSource) and source.held is not None:
            behind = (source.history.latest.stop - source.held) / source.history.info.rate
            self.notice.setText(
                f"The traces are held {behind:.0f} s in the past; Space lets them go"
            )
        elif now > self._notice_until:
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
