"""Beside the traces: the health of each part, the electrodes' contact, and the spectra."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFormLayout, QFrame, QGridLayout, QScrollArea, QVBoxLayout, QWidget

from .._device.live import StreamStatus
from .._signals.impedance import rating
from .._signals.words import counted
from .._stream.blocks import STREAMS
from .._stream.health.verdicts import Verdict
from .._stream.health.words import stoppage
from . import look
from .history import History
from .live import LiveSource
from .playback import Playback
from .spectra import spectra

_HIGHEST_HZ = 70  # both mains frequencies show
_MOST_CONTACTS = 16
_HEADING = f"color: {look.INK}; font-weight: bold; margin-top: 6px"
_STYLES = {
    True: f"color: {look.GOOD}",
    False: f"color: {look.BAD}; font-weight: bold",
    None: f"color: {look.INK}",
}
_SIGNS = {True: "✓ ", False: "⚠ ", None: ""}  # so that colour never speaks alone
_OF_SIGNALS = ("Camera", "Pupil", "Lid", "Correction")
_OF_DEVICES = ("Output", "Link", "Loss", "Amplifier", "Battery")


class Panel(QScrollArea):
    """It scrolls, and so never makes the window taller than a small screen."""

    def __init__(self, source: LiveSource | Playback) -> None:
        super().__init__(widgetResizable=True)
        self._source, self._history = source, source.history
        self.setFixedWidth(340)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        column = QVBoxLayout(content := QWidget())
        column.setContentsMargins(4, 0, 10, 0)
        column.setSpacing(3)

        column.addWidget(look.label("Health", _HEADING))
        names = _OF_SIGNALS + _OF_DEVICES * source.from_device
        self.facts = {name: look.label(wrap=True) for name in names}
        form = QFormLayout(horizontalSpacing=10, verticalSpacing=2)
        for name, fact in self.facts.items():
            form.addRow(look.label(name, f"color: {look.FAINT}"), fact)
        column.addLayout(form)

        self._contact_heading = look.label("Contact", _HEADING)
        column.addWidget(self._contact_heading)
        count = min(len(self._history.info.channels), _MOST_CONTACTS)
        self.contacts = [
            (look.label(style=f"color: {look.FAINT}"), look.label()) for _ in range(count)
        ]
        grid = QGridLayout()
        grid.setVerticalSpacing(2)
        for i, pair in enumerate(self.contacts):
            for side, widget in enumerate(pair):
                grid.addWidget(widget, i // 2, i % 2 * 2 + side)
                grid.setColumnStretch(i % 2 * 2 + side, side)
        column.addLayout(grid)

        column.addWidget(look.label("Spectrum of the EEG shown", _HEADING))
        column.addWidget(self._make_spectrum(), 100)
        column.addStretch(1)
        self.setWidget(content)

    def _make_spectrum(self) -> pg.PlotWidget:
        spectrum = pg.PlotWidget()
        spectrum.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        spectrum.setMinimumHeight(130)
        spectrum.setMaximumHeight(520)
        spectrum.setSizePolicy(*[spectrum.sizePolicy().Policy.Ignored] * 2)
        plot = look.still(spectrum.getPlotItem())
        plot.setLabels(bottom="Hz", left="dB re 1 µV²/Hz")
        plot.setXRange(0, min(_HIGHEST_HZ, self._history.info.rate / 2), padding=0.02)
        plot.setYRange(-25, 45, padding=0)
        plot.getAxis("left").setTickSpacing(20, 20)
        plot.getAxis("bottom").setTickSpacing(10, 10)
        plot.showGrid(True, True, 0.08)
        self.spectra = [
            plot.plot(pen=pg.mkPen(colour, width=2), connect="finite")
            for colour in (look.RAW, look.CORRECTED)
        ]
        return spectrum

    def show_status(self, status: StreamStatus) -> None:
        health = status.health
        seen = {name: getattr(health, name.lower(), None) for name in self.facts}
        lost = f"{status.lost:,} samples in {counted(status.gaps, 'gap')}"
        seen["Loss"] = Verdict(lost, False) if status.lost else Verdict("none")
        seen["Output"] = _output(status, self._history)
        if isinstance(self._source, LiveSource):
            rate = self._source.samples_per_second()
            if health.link.ok:
                seen["Link"] = Verdict(
                    f"{rate:,.0f} samples/s, {status.delay * 1000:.0f} ms late", True
                )
            if self._history.latest.hosted and "corrected" not in self._history.info.streams:
                seen["Correction"] = Verdict("none", None, "give --eog, --eye-stream or --camera")
        for name, fact in self.facts.items():
            verdict = seen[name] or Verdict()
            look.restyle(fact, _SIGNS[verdict.ok] + str(verdict), _STYLES[verdict.ok])
        self._show_contacts(status)

    def _show_contacts(self, status: StreamStatus) -> None:
        names = self._history.info.channels
        verdicts = [status.health.electrodes.get(name, Verdict()) for name in names]
        ohms = self._source.impedances() if isinstance(self._source, LiveSource) else None
        if ohms is not None:
            verdicts = [Verdict(*rating(value)) for value in ohms]
        heading, order = "Contact" if ohms is None else "Impedance", list(range(len(names)))
        if len(names) > len(self.contacts):
            heading += f": {len(self.contacts)} of {len(names)}, any faulty first"
            order.sort(key=lambda c: verdicts[c].ok is not False)
        self._contact_heading.setText(heading)
        for (name, state), c in zip(self.contacts, order, strict=False):
            name.setText(self.fontMetrics().elidedText(names[c], Qt.TextElideMode.ElideLeft, 70))
            look.restyle(state, _SIGNS[verdicts[c].ok] + verdicts[c].state, _STYLES[verdicts[c].ok])

    def show_spectra(self, channels: Sequence[int], stop: int) -> None:
        hertz, power = spectra(self._history, list(channels), stop)
        band = (hertz > 0) & (hertz <= _HIGHEST_HZ)
        for curve, row in zip(self.spectra, power, strict=True):
            curve.setData(hertz[band], 10 * np.log10(np.maximum(row[band], 1e-9)))


def _output(status: StreamStatus, history: History) -> Verdict:
    if status.other_core and not status.bit_exact:
        return Verdict("another core", False, "see verify --source")
    if first := status.first_difference:
        return Verdict(f"NOT bit-exact, from {first.sample / history.info.rate:.3f} s", False)
    if not set(STREAMS) <= set(history.info.streams):
        return Verdict(f"{' and '.join(history.info.streams)} only, so not checked")
    if history.latest.hosted:
        return Verdict("corrected by the host")
    if status.checked:  # which says nothing of the present once the samples stop
        flowing = status.health.link != Verdict() and not stoppage(status.health)
        return Verdict("Bit-exact", flowing or None, f"{status.checked:,} samples")
    return Verdict("not yet checked")
