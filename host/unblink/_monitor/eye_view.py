"""A camera on the host: what the tracker sees, and the whole picture in which to frame the eye."""

from collections.abc import Callable
from dataclasses import replace

from PIL import Image
from PySide6.QtCore import QPointF, QRectF, Qt, QTimer
from PySide6.QtGui import QColor, QImage, QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import (
    QDockWidget,
    QHBoxLayout,
    QMainWindow,
    QProgressBar,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from .._core import binding
from .._device.camera.eye_camera import EyeCamera, Sight
from .._device.hosted.hosting import HostCorrected, Hosting
from .._errors import InputError
from .._track.pictures import annotate
from .._track.still import Crop, Framing
from . import look
from .live import LiveSource
from .rates import RateMeter

_REFRESH_MS = 66
_RATE_SECONDS = 2.0
_SMALLEST_DRAG = 12  # pixels of the screen; less is a click
_SIZE = 208, 156


class Picture(QWidget):
    """Shows an image as large as fits, in its own proportions."""

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(*_SIZE)
        self._image = QImage()
        self.dimmed = False

    def show_image(self, picture: Image.Image) -> None:
        form = (
            QImage.Format.Format_RGB888
            if picture.mode == "RGB"
            else QImage.Format.Format_Grayscale8
        )
        row = picture.width * len(picture.mode)
        self._image = QImage(picture.tobytes(), *picture.size, row, form).copy()
        self.update()

    def area(self) -> QRectF:
        size = self._image.size().scaled(self.size(), Qt.AspectRatioMode.KeepAspectRatio)
        return QRectF((self.width() - size.width()) / 2, 0, size.width(), size.height())

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            painter.setOpacity(0.25 if self.dimmed else 1)
            painter.drawImage(self.area(), self._image)


class CropPicture(Picture):
    """A drag draws a new crop, or from inside the crop moves it."""

    def __init__(self, chosen: Callable[[Crop], None]) -> None:
        super().__init__()
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.crop: Crop | None = None
        self._chosen = chosen
        self._pressed: QPointF | None = None
        self._dragged: Crop | None = None

    def _pixel(self, point: QPointF) -> tuple[int, int]:
        area, width, height = self.area(), self._image.width(), self._image.height()
        x, y = (point.x() - area.x()) / area.width(), point.y() / area.height()
        return round(min(max(x, 0), 1) * width), round(min(max(y, 0), 1) * height)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed = None if self._image.isNull() else event.position()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._pressed is None:
            return
        if (event.position() - self._pressed).manhattanLength() < _SMALLEST_DRAG:
            self._dragged = None
            return
        (x0, y0), (x1, y1) = self._pixel(self._pressed), self._pixel(event.position())
        x, y, width, height = self.crop or (0, 0, 0, 0)
        if x <= x0 < x + width and y <= y0 < y + height:
            x = min(max(x + x1 - x0, 0), self._image.width() - width)
            y = min(max(y + y1 - y0, 0), self._image.height() - height)
            self._dragged = x, y, width, height
        else:
            self._dragged = min(x0, x1), min(y0, y1), max(abs(x1 - x0), 1), max(abs(y1 - y0), 1)
        self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self.mouseMoveEvent(event)
        crop, self._pressed, self._dragged = self._dragged, None, None
        if crop:
            self._chosen(crop)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if (crop := self._dragged or self.crop) and not self._image.isNull():
            area = self.area()
            box = QRectF(*(side * area.width() / self._image.width() for side in crop))
            with QPainter(self) as painter:
                painter.setPen(QPen(QColor(look.RAW), 2))
                painter.drawRect(box.translated(area.topLeft()))


class EyeView(QWidget):
    def __init__(self, source: LiveSource, hosting: Hosting, camera: EyeCamera) -> None:
        super().__init__()
        self._source, self._hosting, self._camera = source, hosting, camera
        self._shown: Sight | None = None
        status = hosting.camera_status()
        self._rate = RateMeter(_RATE_SECONDS, status.frames if status else 0)
        self.eye, self.whole = Picture(), CropPicture(lambda crop: self._reframe(crop=crop))
        self.confidence = QProgressBar(format="Pupil confidence %p%", maximum=256)
        self.seen, self.timing = look.label(wrap=True), look.label(wrap=True)
        self.framing = look.label(style=f"color: {look.FAINT}", wrap=True)
        self.framing.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.turn, self.uncrop = QPushButton("Turn"), QPushButton("Whole picture")
        self.turn.setToolTip("A quarter turn clockwise, until the upper lid is at the top")
        self.turn.clicked.connect(
            lambda: self._reframe(rotate=(camera.watcher.framing.rotate + 90) % 360)
        )
        self.uncrop.clicked.connect(lambda: self._reframe(crop=None))

        column, buttons = QVBoxLayout(self), QHBoxLayout()
        column.setContentsMargins(8, 4, 0, 4)
        for widget in (self.eye, self.confidence, self.seen, self.timing, self.whole):
            column.addWidget(widget)
        for button in (self.turn, self.uncrop):
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            buttons.addWidget(button)
        column.addLayout(buttons)
        column.addWidget(self.framing)
        column.addStretch(1)
        self._timer = QTimer(self, interval=_REFRESH_MS)
        self._timer.timeout.connect(self.refresh)
        self._timer.start()

    def _reframe(self, **change: Crop | int | None) -> None:
        if self._source.recorder or self._hosting.calibrating:
            self._source.notices.append(
                "Framing restarts the filter, so it is locked while recording or calibrating"
            )
            return
        try:
            self._hosting.reframe(replace(self._camera.watcher.framing, **change))  # type: ignore[arg-type]
        except InputError as error:
            self._source.notices.append(str(error))
        self.refresh()

    def refresh(self) -> None:
        status, sight = self._hosting.camera_status(), self._camera.sight
        if not (status and sight and self.isVisible()):
            return
        framing = self._camera.watcher.framing
        self.whole.crop = framing.crop
        self.framing.setText(framing.options() or "Drag a box around the eye.")
        if sight is not self._shown:
            self._shown = sight
            self.eye.show_image(annotate(sight.picture(sight.framing), sight.result))
            self.whole.show_image(sight.picture(Framing()))

        trouble = status.failure or (None if status.connected else self._camera.why_silent)
        valid = 0 if trouble else int(sight.result["valid"])
        if self.eye.dimmed != (not status.connected):
            self.eye.dimmed = self.whole.dimmed = not status.connected
            self.update()
        pupil = valid & binding.VALID_GAZE
        self.confidence.setValue(int(sight.result["confidence_q8"]) if pupil else 0)
        text = trouble or ("Pupil and lids" if pupil else "Lids only" if valid else "No eye")
        colour = look.INK if valid else look.BAD
        look.restyle(self.seen, text if valid else f"⚠ {text}", f"color: {colour}")

        rate = self._rate.per_second(status.frames)
        self.timing.setText(f"{rate:.0f} frames/s\n{status.describe_lag().capitalize()}")


def add_eye_view(window: QMainWindow, source: object) -> EyeView | None:
    """Docks one at the window's left, if the source has a camera on the host."""
    if not isinstance(source, LiveSource):
        return None
    device = source.device._async
    if not isinstance(device, HostCorrected) or not device.hosting.camera:
        return None
    dock, view = QDockWidget("Eye camera"), EyeView(source, device.hosting, device.hosting.camera)
    features = QDockWidget.DockWidgetFeature
    dock.setFeatures(features.DockWidgetMovable | features.DockWidgetFloatable)
    dock.setWidget(view)
    window.addDockWidget(Qt.DockWidgetArea.LeftDockWidgetArea, dock)
    return view
