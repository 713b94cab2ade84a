"""The report of `unblink compare`."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._io import pages
from . import summary
from .comparison import OURS, Comparison, Result
from .metrics import BLINK_S, spectral_ratio
from .runner import UNCORRECTED

_EXCERPT_S = 10.0
_ACROSS = 6


def write_report(path: Path, name: str, comparison: Comparison) -> None:
    channel = comparison.channel
    parts = [*map(pages.paragraph, summary.describe(comparison))]
    parts += map(pages.warning, comparison.warnings)
    with pages.plot_style():
        if comparison.ranked_by:
            parts += [pages.heading("Ranking"), pages.picture(_ranking(comparison), "The ranking")]
        parts += _table(comparison, "Against the truth", summary.WITH_TRUTH)
        parts += _table(comparison, "From the recording alone", summary.WITHOUT_TRUTH)
        parts += _table(comparison, "Single blinks and the probe", summary.BLINKS_AND_PROBE)
        if comparison.skipped:
            parts.append(pages.heading("Not run"))
            parts += (pages.paragraph(f"{n}: {why}") for n, why in comparison.skipped.items())
        if len(comparison.results) > 1:
            truth = ", and the truth black" * (comparison.truth is not None)
            parts += [
                pages.heading(f"{channel} before and after"),
                pages.paragraph(f"0.5 to 40 Hz. The input is orange{truth}."),
                pages.picture(_excerpts(comparison), "A stretch of EEG after each method"),
                pages.heading(f"Mean blink at {channel}"),
                _mean_blinks(comparison),
                pages.heading(f"Spectral ratio at {channel}"),
                pages.paragraph(
                    "It should dip at low frequencies only. Below 1 further up, brain signal was "
                    "removed; above 1, noise was added."
                ),
                pages.picture(_ratios(comparison), "Power after over power before, by frequency"),
            ]
            if comparison.truth is not None:
                parts += [pages.heading("ROC"), pages.picture(_rocs(comparison), "ROC curves")]
    pages.write_page(path, f"Unblink: methods compared on {name}", parts)


def _table(comparison: Comparison, title: str, columns: dict[str, summary.Column]) -> list[str]:
    if not (shown := summary.filled(comparison, columns)):
        return []
    header, *rows = summary.table(comparison, columns)
    legend = " ".join(f"{column.title}: {column.meaning}." for column in shown.values())
    return [pages.heading(title), pages.table(header, rows), pages.paragraph(legend)]


def _colour(result: Result) -> str:
    if result.method == UNCORRECTED:
        return pages.BEFORE
    return pages.AFTER if result.method in OURS else pages.RIVAL


def _ranking(comparison: Comparison) -> Figure:
    key, results = comparison.ranked_by or "", comparison.results
    column = (summary.WITH_TRUTH | summary.WITHOUT_TRUTH)[key]
    values = [(result.scores[key] or 0) * column.scale for result in results]
    figure = Figure((8, 0.8 + 0.22 * len(results)))
    axes = figure.subplots()
    bars = axes.barh([r.method for r in results], values, color=[*map(_colour, results)])
    axes.bar_label(bars, fmt=f"%.{column.digits}f", padding=3, fontsize="small")
    axes.set(xlabel=f"{column.title}: {column.meaning}", ylim=(len(results) - 0.4, -0.6))
    if 0 < 30 * min(values) < max(values):
        axes.set(xscale="log", xlim=(min(values) / 2, max(values) * 2))
        axes.xaxis.set_major_formatter("{x:g}")
    else:
        axes.set_xlim(0, 1.1 * max(values) or 1)
    return figure


def _grid(
    figure: Figure, comparison: Comparison, across: int, height: float, labels: tuple[str, str]
) -> Iterator[tuple[Axes, Result]]:
    """A panel a method, in the ranking's order."""
    results = [result for result in comparison.results if result.method != UNCORRECTED]
    across = min(across, len(results))
    down = -(-len(results) // across)
    figure.set_size_inches(min(11, 1 + 5 * across), 0.7 + height * down)
    grid = figure.subplots(down, across, sharex=True, sharey=True, squeeze=False).ravel()
    figure.supxlabel(labels[0], fontsize="medium")
    figure.supylabel(labels[1], fontsize="medium")
    for axes in grid[len(results) :]:
        axes.set_visible(False)
    for axes, result in zip(grid, results, strict=False):
        axes.set_title(result.method, loc="left", fontsize="medium", pad=2)
        yield axes, result


def _excerpts(comparison: Comparison) -> Figure:
    scorer, rate = comparison.scorer, comparison.loaded.recording.rate
    before = scorer.before[scorer.channel]
    length = min(round(_EXCERPT_S * rate), before.size)
    peak = scorer.blinks[len(scorer.blinks) // 2].peak if scorer.blinks else before.size // 2
    start = int(np.clip(peak - length // 2, 0, before.size - length))
    part = slice(start, start + length)
    times = comparison.scored_from + np.arange(start, start + length) / rate
    figure = Figure()
    for axes, result in _grid(figure, comparison, 3, 1.3, ("Time (s)", pages.MICROVOLTS)):
        axes.plot(times, before[part], color=pages.BEFORE, linewidth=0.5)
        if comparison.truth is not None:
            axes.plot(times, comparison.truth[part], color="black", linewidth=0.5)
        axes.plot(times, result.trace[part], color=_colour(result), linewidth=0.5)
    return figure


def _mean_blinks(comparison: Comparison) -> str:
    scorer, figure = comparison.scorer, Figure()
    if (before := scorer.mean_blink(scorer.before[scorer.channel])) is None:
        return pages.paragraph("No blink was found.")
    times, labels = (
        np.linspace(*BLINK_S, before.size),
        ("Time from the blink (s)", pages.MICROVOLTS),
    )
    for axes, result in _grid(figure, comparison, _ACROSS, 1.5, labels):
        axes.plot(times, before, color=pages.BEFORE)
        axes.plot(times, np.asarray(scorer.mean_blink(result.trace)), color=_colour(result))
    return pages.picture(figure, "The mean blink after each method")


def _ratios(comparison: Comparison) -> Figure:
    scorer, rate, figure = comparison.scorer, comparison.loaded.recording.rate, Figure()
    for axes, result in _grid(figure, comparison, _ACROSS, 1.5, ("Frequency (Hz)", "Ratio")):
        hertz, ratio = spectral_ratio(scorer.before[scorer.channel], result.trace, rate)
        band = (hertz >= 0.5) & (hertz <= min(40, 0.45 * rate))
        axes.axhline(1, color=pages.NEUTRAL, linewidth=0.5)
        axes.plot(hertz[band], ratio[band], color=_colour(result))
        axes.set_ylim(0, 2)
    return figure


def _rocs(comparison: Comparison) -> Figure:
    figure, labels = Figure(), ("Share of clean time changed", "Share of artifact time changed")
    for axes, result in _grid(figure, comparison, _ACROSS, 1.5, labels):
        axes.plot([0, 1], [0, 1], color=pages.NEUTRAL, linewidth=0.5)
        axes.plot(*np.asarray(result.roc), color=_colour(result))
    return figure
