"""EEG, gaze and lid against time."""

import html
from dataclasses import dataclass

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, Qt

from .._signals.series import runs
from .._stream.health.verdicts import Health
from .._types import Floats
from . import look
from .filters import Filtered
from .history import History
from .items import Lines, Notes

_MOST_BINS = 900  # more would cost frames on a large screen
_WIDEST_NAME = 160  # pixels
_LONGEST_CAMERA_PAUSE = 0.15  # seconds; beyond it the eye's traces are broken
_LANES_ABOVE, _LANES_BELOW = 1.5, 0.6  # a blink goes up


@dataclass(frozen=True)
class View:
    """What the controls have chosen."""

    channels: tuple[int, ...]
    scale_uv: float = 200  # from one channel to the next
    span: float = 10
    highpass: float | None = 0.1
    notch: float | None = None
    lowpass: float | None = None
    show_raw: bool = True

    @property
    def filters(self) -> tuple[float | None, float | None, float | None]:
        return self.highpass, self.notch, self.lowpass


def envelope(rows: Floats, size: int) -> Floats:
    """Each bin's least and greatest, so that no spike is lost. A bin with NaN is NaN."""
    if size <= 2:
        return rows
    least, most = rows[..., ::size].copy(), rows[..., ::size].copy()
    for i in range(1, size):  # several times quicker than reducing over a short axis
        np.minimum(least, rows[..., i::size], out=least)
        np.maximum(most, rows[..., i::size], out=most)
    rising = rows[..., ::size] <= rows[..., size - 1 :: size]
    pairs = np.stack([np.where(rising, least, most), np.where(rising, most, least)], axis=-1)
    return pairs.reshape(*rows.shape[:-1], -1)


class Traces(pg.GraphicsLayoutWidget):  # type: ignore[misc]
    """The right edge is time 0. The axes stand still, so that only the traces are drawn anew."""

    def __init__(self, history: History, view: View, legend: tuple[str, str]) -> None:
        super().__init__()
        self._history = history
        self.drawn_until = 0  # the sample after the newest one that has been painted
        self.frames = 0
        self._shown: object = None
        self._prepared_until: int | None = None
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._eeg, self._gaze, self._lid = self._plots = [
            look.still(self.addPlot(row=row, col=0)) for row in range(3)
        ]
        self.ci.layout.setVerticalSpacing(2)
        self.ci.layout.setContentsMargins(0, 4, 4, 2)
        for row, (plot, stretch) in enumerate(zip(self._plots, (15, 3, 3), strict=True)):
            self.ci.layout.setRowStretchFactor(row, stretch)
            plot.showAxis("bottom", plot is self._lid)
            plot.showAxis("right")
            plot.getAxis("right").setStyle(tickLength=0, showValues=plot is self._eeg)
            plot.getAxis("right").setPen(None)
            plot.getAxis("right").setWidth(66)
            plot.getAxis("left").setTextPen(look.INK)
            for part in (plot.titleLabel.item, *map(plot.getAxis, ("left", "right", "bottom"))):
                part.setCacheMode(part.CacheMode.DeviceCoordinateCache)
        entries = zip((look.RAW, look.CORRECTED), legend, ("raw", "corrected"), strict=True)
        shown = [(c, html.escape(name)) for c, name, s in entries if s in history.info.streams]
        live = legend == ("raw", "corrected") and "corrected" in history.info.streams
        look.entitle(self._eeg, "EEG", *shown, *[(look.FLAGGED, "estimated from the EEG")] * live)
        look.entitle(self._gaze, "Gaze", (look.GAZE_X, "horizontal"), (look.GAZE_Y, "vertical"))
        self._gaze.setYRange(-32, 32, padding=0)
        self._gaze.getAxis("left").setTicks([[(-20, "-20°"), (0, "0°"), (20, "20°")]])
        look.entitle(self._lid, "Lid")
        self._lid.setYRange(-0.25, 1.25, padding=0)
        self._lid.getAxis("left").setTicks([[(0, "shut"), (1, "open")]])
        self._lid.setLabel("bottom", "Seconds")

        self.notes = [Notes(plot, plot is self._eeg) for plot in self._plots]
        self.raw, self.corrected = (Lines(self._eeg, c) for c in (look.RAW, look.CORRECTED))
        self.eye = [Lines(self._gaze, look.GAZE_X), Lines(self._gaze, look.GAZE_Y)]
        self.eye.append(Lines(self._lid, look.LID))
        self._health = Health()
        self.view, self._filtered = view, Filtered(history, *view.filters)
        self.set_view(view)

    def set_view(self, view: View) -> None:
        if view.filters != self.view.filters:
            self._filtered = Filtered(self._history, *view.filters)
        self.view, self._shown = view, None
        names, lanes = self._history.info.channels, np.arange(len(view.channels), dtype=np.float64)
        for plot in self._plots:
            plot.setXRange(-view.span, 0, padding=0)
        self._eeg.setYRange(1 - max(len(lanes), 1) - _LANES_BELOW, _LANES_ABOVE, padding=0)
        ticks = [(-lane, names[c]) for lane, c in enumerate(view.channels)]
        self._eeg.getAxis("left").setTicks([ticks])
        widest = max(map(self.fontMetrics().horizontalAdvance, [*names, "open"]))
        for plot in self._plots:
            plot.getAxis("left").setWidth(min(widest, _WIDEST_NAME) + 22)
        self._eeg.getAxis("left").setStyle(hideOverlappingLabels=False)
        axis = self._eeg.getAxis("right")
        half = f"{view.scale_uv / 2:g} µV"
        axis.setTicks([[(0.5, f"+{half}"), (0, " 0"), (-0.5, f"-{half}")]])
        axis.setStyle(tickLength=6)
        axis.setTickPen(look.FAINT)
        edges = np.array([-view.span, 0.0])
        self.notes[0].set_rows(edges, np.c_[-lanes, -lanes])
        self.notes[1].set_rows(edges, np.zeros((1, 2)))
        self.set_health(self._health)

    def set_health(self, health: Health) -> None:
        self._health, names = health, self._history.info.channels
        lanes = enumerate(health.electrodes.get(names[c]) for c in self.view.channels)
        self.notes[0].faults = [(-i, seen.state) for i, seen in lanes if seen and seen.ok is False]

    def in_plot_units(self, pixels: QPointF) -> tuple[float, float]:
        """Seconds to the right, and lanes down."""
        seconds, lanes = self._eeg.vb.viewPixelSize()
        return pixels.x() * seconds, pixels.y() * lanes

    def show_until(self, stop: int) -> None:
        history, view, rate = self._history, self.view, self._history.info.rate
        newest = history.latest.stop
        if self._shown == (shown := (stop, newest, history.generation, self.width())):
            return
        self._shown = shown
        length = round(view.span * rate)
        size = max(length // min(max(round(self._eeg.vb.width()), 100), _MOST_BINS), 1)
        # Bins keep their samples from frame to frame, or the traces would shimmer.
        first, last = (stop - length) // size * size, stop // size * size
        rows = envelope(self._filtered.read(first, last), size)[:, view.channels]
        times = (np.linspace(first, last, rows.shape[2], endpoint=False) - stop) / rate
        if not view.highpass:
            rows = rows - _levels(rows)
        lanes = np.clip(rows / view.scale_uv, -1e3, 1e3) - np.arange(rows.shape[1])[:, None]
        self.raw.set_rows(times, lanes[0] if view.show_raw else lanes[0, :0])
        self.corrected.set_rows(times, lanes[1])
        self._show_eye(first, stop)
        setup = history.latest.setup
        by_eog = setup and setup.references and history.latest.hosted
        if self._lid.isVisible() and (by_eog or "eye" not in history.info.streams):
            self._hide_eye_plots()

        begun = max(first, 0)
        gaps, self.notes[0].flagged = (
            [
                ((begun + a - stop) / rate, (begun + b - stop) / rate)
                for a, b in runs(marked).tolist()
            ]
            for marked in (history.lost(begun, stop), history.flagged(begun, stop))
        )
        markers = [((m.sample - stop) / rate, m.text) for m in history.markers(first, stop)]
        for notes in self.notes:
            notes.gaps, notes.markers = gaps, markers
        self._prepared_until = min(stop, newest)

    def _hide_eye_plots(self) -> None:
        for row, plot in enumerate((self._gaze, self._lid), 1):
            # It stays in the scene, as Qt can crash in freeing a plot that has left it.
            plot.hide()
            self.ci.layout.removeItem(plot)
            self.ci.layout.setRowStretchFactor(row, 0)
        self._eeg.setLabel("bottom", "Seconds")

    def _show_eye(self, start: int, stop: int) -> None:
        rows, rate = self._history.eye(start, stop), self._history.info.rate
        pauses = np.flatnonzero(np.diff(rows[0]) > _LONGEST_CAMERA_PAUSE * rate) + 1
        rows = np.insert(rows, pauses, np.nan, axis=1)
        if len(lid := rows[3, np.isfinite(rows[3])]):
            # An uncalibrated lid signal has any unit.
            wide = np.percentile(lid, 90)
            rows[3] /= wide if abs(wide) > 1.25 or 0 < wide < 0.05 else 1
        for lines, row in zip(self.eye, rows[1:], strict=True):
            lines.set_rows((rows[0] - stop) / rate, row[None])

    def paintEvent(self, event: object) -> None:
        super().paintEvent(event)
        if self._prepared_until is not None:
            self.drawn_until, self._prepared_until = self._prepared_until, None
            self.frames += 1


def _levels(rows: Floats) -> Floats:
    """Each row's mean, which centres it in its lane."""
    seen = np.isfinite(rows).sum(axis=2, keepdims=True)
    levels: Floats = np.nansum(rows, axis=2, keepdims=True) / np.maximum(seen, 1)
    return levels
