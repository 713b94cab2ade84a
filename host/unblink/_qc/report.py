"""The report of `unblink qc`."""

from pathlib import Path

import mne
import numpy as np
from matplotlib.figure import Figure

from .._bench.loading import microvolts
from .._report import page
from .._signals.bands import bridged
from .._signals.plausible import brief_list
from . import summary
from .check import Quality

_MOST_LISTED = 200
_COLUMNS = 1400
_LANE_UV = 300.0
_FAULT = "#D55E00"


def write_report(path: Path, name: str, raw: mne.io.BaseRaw, quality: Quality) -> None:
    header, *rows = summary.table(quality)
    parts = [*map(page.paragraph, summary.describe(quality)), *map(page.warning, quality.warnings)]
    parts.append(page.table(header, rows))
    with page.plot_style():
        parts += [
            page.heading("The recording"),
            page.paragraph(
                f"Each lane spans {_LANE_UV:g} {page.MICROVOLTS} about a moving baseline. "
                "Bad electrodes are red, and flagged stretches are shaded."
            ),
            page.picture(_overview(raw, quality), "Every channel, with the flagged stretches"),
        ]
        if quality.scores:
            parts += [
                page.heading("The tests"),
                page.paragraph("Robust standard deviations; the red line is the threshold."),
                page.picture(_scores(quality), "Each test's score against time"),
            ]
    if listed := quality.findings[:_MOST_LISTED]:
        rows = [
            [summary.spoken(f.kind), f"{f.onset:.3f}", f"{f.duration:.3f}", brief_list(f.channels)]
            for f in listed
        ]
        parts += [
            page.heading(f"Findings ({len(listed)} of {len(quality.findings)})"),
            page.table(["Fault", "From (s)", "For (s)", "Channels"], rows),
        ]
    page.write_page(path, f"Unblink: quality of {name}", parts)


def _overview(raw: mne.io.BaseRaw, quality: Quality) -> Figure:
    count = len(quality.channels)
    figure = Figure((11, 1 + min(max(0.28 * count, 1.5), 40)))
    axes, samples = figure.subplots(), np.arange(raw.n_times)
    edges = np.unique(np.linspace(0, raw.n_times - 1, _COLUMNS).astype(int))[:-1]
    for lane, name in enumerate(quality.channels):
        row = bridged(microvolts(raw, [name]))[0]
        pieces = np.array_split(row, max(1, int(quality.seconds // 10)))
        middles = (np.arange(len(pieces)) + 0.5) * row.size / len(pieces)
        row -= np.interp(samples, middles, [*map(np.median, pieces)])
        low, high = (
            lane - np.clip(extreme.reduceat(row, edges) / _LANE_UV, -0.5, 0.5)
            for extreme in (np.minimum, np.maximum)
        )
        colour = _FAULT if name in quality.bad_channels else page.NEUTRAL
        axes.fill_between(edges / quality.rate, low, high, color=colour, linewidth=0.3)
    spans = [(f.onset, max(f.duration, quality.seconds / _COLUMNS)) for f in quality.findings]
    axes.broken_barh(spans, (-0.5, count), color=page.BEFORE, alpha=0.4, linewidth=0, zorder=0)
    axes.set_yticks(range(count), quality.channels, fontsize="small")
    axes.set(xlabel="Time (s)", ylim=(count - 0.5, -0.5))
    return figure


def _scores(quality: Quality) -> Figure:
    figure = Figure((11, 0.6 + 1.15 * len(quality.scores)))
    grid = figure.subplots(len(quality.scores), sharex=True, squeeze=False)[:, 0]
    top = 3 * quality.threshold
    for axes, (kind, scores) in zip(grid, quality.scores.items(), strict=True):
        edges = np.arange(scores.size + 1) * round(quality.rate) / quality.rate
        axes.stairs(np.clip(scores, 0, top), edges, fill=True, color=page.AFTER)
        axes.axhline(quality.threshold, color=_FAULT)
        axes.set_title(summary.spoken(kind).capitalize(), loc="left", fontsize="medium", pad=2)
        axes.set_ylim(0, top)
    grid[-1].set_xlabel("Time (s)")
    return figure
