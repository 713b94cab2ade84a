"""The report of `unblink qc`."""

from pathlib import Path

import mne
import numpy as np
from matplotlib.figure import Figure

from ..._correct.rivals.loading import microvolts
from ..._io import pages
from ..._signals.bands import bridged
from ..._signals.plausible import brief_list
from . import summary
from .check import Quality

_MOST_LISTED = 200
_COLUMNS = 1400
_LANE_UV = 300.0


def write_report(path: Path, name: str, raw: mne.io.BaseRaw, quality: Quality) -> None:
    header, *rows = summary.table(quality)
    parts = [
        *map(pages.paragraph, summary.describe(quality)),
        *map(pages.warning, summary.health_lines(quality) + quality.warnings),
    ]
    parts.append(pages.table(header, rows))
    with pages.plot_style():
        parts += [
            pages.heading("The recording"),
            pages.paragraph(
                f"Each lane spans {_LANE_UV:g} {pages.MICROVOLTS} about a moving baseline. "
                "Bad electrodes are red, and flagged stretches are shaded."
            ),
            pages.picture(_overview(raw, quality), "Every channel, with the flagged stretches"),
        ]
        if quality.scores:
            parts += [
                pages.heading("The tests"),
                pages.paragraph("Robust standard deviations; the red line is the threshold."),
                pages.picture(_scores(quality), "Each test's score against time"),
            ]
    if listed := quality.findings[:_MOST_LISTED]:
        rows = [
            [summary.spoken(f.kind), f"{f.onset:.3f}", f"{f.duration:.3f}", brief_list(f.channels)]
            for f in listed
        ]
        parts += [
            pages.heading(f"Findings ({len(listed)} of {len(quality.findings)})"),
            pages.table(["Fault", "From (s)", "For (s)", "Channels"], rows),
        ]
    pages.write_page(path, f"Unblink: quality of {name}", parts)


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
        colour = pages.FAULT if name in quality.bad_channels else pages.NEUTRAL
        axes.fill_between(edges / quality.rate, low, high, color=colour, linewidth=0.3)
    spans = [(f.onset, max(f.duration, quality.seconds / _COLUMNS)) for f in quality.findings]
    axes.broken_barh(spans, (-0.5, count), color=pages.BEFORE, alpha=0.4, linewidth=0, zorder=0)
    axes.set_yticks(range(count), quality.channels, fontsize="small")
    axes.set(xlabel="Time (s)", ylim=(count - 0.5, -0.5))
    return figure


def _scores(quality: Quality) -> Figure:
    figure = Figure((11, 0.6 + 1.15 * len(quality.scores)))
    grid = figure.subplots(len(quality.scores), sharex=True, squeeze=False)[:, 0]
    top = 3 * quality.threshold
    for axes, (kind, scores) in zip(grid, quality.scores.items(), strict=True):
        edges = np.arange(scores.size + 1) * round(quality.rate) / quality.rate
        axes.stairs(np.clip(scores, 0, top), edges, fill=True, color=pages.AFTER)
        axes.axhline(quality.threshold, color=pages.FAULT)
        axes.set_title(summary.spoken(kind).capitalize(), loc="left", fontsize="medium", pad=2)
        axes.set_ylim(0, top)
    grid[-1].set_xlabel("Time (s)")
    return figure
