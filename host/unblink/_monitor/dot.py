"""The screen that the wearer watches during a calibration."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from time import perf_counter

from PySide6.QtCore import QPointF, QRectF, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QColor, QFontDatabase, QKeyEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from .._device.calibration.cues import DISTANCE_CM, REACH_DEGREES, Cue, make_cues
from .._device.calibration.describe import describe
from .._device.calibration.fit import Calibration
from .._device.calibration.guide import Guide
from . import look

_BACKGROUND, _INK, _BLINK = "#3a3a3a", "#f5f5f5", look.RAW
_USED_SHARE = 0.88  # of the screen
_BLINK_SHOWN_SECONDS = 0.6
_LEAD_IN_SECONDS = 4


class DotWindow(QWidget):
    """Counts down, calls `begin`, shows the guide's cues, and then the outcome. Esc cancels."""

    def __init__(
        self,
        guide: Guide,
        begin: Callable[[Sequence[Cue]], Future[Calibration]],
        distance_cm: float = DISTANCE_CM,
        linger: bool = True,
    ) -> None:
        super().__init__()
        self.setWindowTitle("Unblink: calibration")
        self.setCursor(Qt.CursorShape.BlankCursor)
        self.outcome: Future[Calibration] | None = None
        self._guide, self._begin = guide, begin
        self._distance_cm, self._linger = distance_cm, linger
        self._begins_at = perf_counter() + _LEAD_IN_SECONDS
        self._step, self._step_began = -1.0, 0.0
        self._timer = QTimer(self, interval=20)
        self._timer.timeout.connect(self._tick)
        self._timer.start()

    def _distance_pixels(self) -> float:
        dots_per_inch = self.screen().physicalDotsPerInch()
        plausible = 30 < dots_per_inch < 400  # projectors and virtual screens report anything
        return self._distance_cm / 2.54 * (dots_per_inch if plausible else 96)

    def place(self, cue: Cue) -> QPointF:
        x, y = (self._distance_pixels() * math.tan(math.radians(a)) for a in (cue.x, cue.y))
        return QPointF(self.width() / 2 + x, self.height() / 2 - y)

    def _tick(self) -> None:
        now = perf_counter()
        if self.outcome is None and now >= self._begins_at:
            x, y = (
                min(math.degrees(math.atan(_USED_SHARE * side / 2 / self._distance_pixels())), most)
                for side, most in zip((self.width(), self.height()), REACH_DEGREES, strict=True)
            )
            self.outcome = self._begin(make_cues((x, y)))
        if self._guide.progress != self._step:
            self._step, self._step_began = self._guide.progress, now
        if self.outcome and self.outcome.done():
            self._timer.stop()
            if not self._linger:
                self.close()
        self.update()

    def text(self) -> str:
        if self.outcome is None:
            return (
                "Follow the dot with your eyes, and keep your head still.\n"
                "Blink once each time that it says so.\n\n"
                f"Sit {self._distance_cm:g} cm from the screen. It takes 30 s; Esc cancels.\n\n"
                f"{max(math.ceil(self._begins_at - perf_counter()), 1)}"
            )
        if not self.outcome.done():
            return "Fitting" if self._guide.progress == 1 else ""
        if error := self.outcome.exception():
            return f"{str(error)[:1].upper()}{str(error)[1:]}.\n\nEsc closes this."
        return "\n".join([*describe(self.outcome.result()), "", "Esc closes this."])

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.fillRect(self.rect(), QColor(_BACKGROUND))
            if cue := self._guide.cue:
                self._paint_cue(painter, cue)
            else:
                self._paint_text(painter)

    def _paint_text(self, painter: QPainter) -> None:
        done = self.outcome is not None and self.outcome.done()
        font = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont) if done else self.font()
        font.setPixelSize(min(self.height(), self.width() * 3 // 4) // (36 if done else 30))
        painter.setFont(font)
        painter.setPen(QColor(_INK))
        align = Qt.AlignmentFlag.AlignLeft if done else Qt.AlignmentFlag.AlignHCenter
        flags, text = align | Qt.TextFlag.TextWordWrap, self.text()
        box = painter.boundingRect(QRectF(self.rect()).adjusted(60, 0, -60, 0), flags, text)
        box.moveCenter(QRectF(self.rect()).center())
        painter.drawText(box, flags, text)

    def _paint_cue(self, painter: QPainter, cue: Cue) -> None:
        place = self.place(cue)
        if cue.blink and perf_counter() - self._step_began < _BLINK_SHOWN_SECONDS:
            font = self.font()
            font.setPixelSize(36)
            font.setBold(True)
            painter.setFont(font)
            painter.setPen(QColor(_BLINK))
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, "Blink")
            return
        painter.setPen(Qt.PenStyle.NoPen)
        for colour, radius in ((_INK, 13), (_BACKGROUND, 3)):
            painter.setBrush(QColor(colour))
            painter.drawEllipse(place, radius, radius)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.close()

    def closeEvent(self, event: QCloseEvent) -> None:
        self._timer.stop()
        self._guide.cancel()
        super().closeEvent(event)
