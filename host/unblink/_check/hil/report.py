"""Results as a page, with a plot of each place where the output first differs."""

from collections.abc import Iterator, Sequence
from html import escape
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from ..._core import binding
from ..._io import pages
from ..._types import Counts, Floats, Mask
from ..outcome import Mismatch, shown_status
from ..skipping import SKIPPED, skipped_note
from .result import HilResult
from .stretch import Stretch

_SAMPLES_BEFORE, _SAMPLES_AFTER = 20, 60
_MAP_COLUMNS = 1000
# A failure differs in lightness and weight too, for readers who cannot tell colours apart.
_STYLE = """<style>
td, th { text-align: left; vertical-align: top } td:first-child { white-space: nowrap }
h2.failed, tr.failed td:nth-child(2) { background: #A33A00; color: white; font-weight: bold }
h2.failed { padding: .3em .7em } tr.failed { background: #FDE7DA } tr.skipped { color: #666 }
</style>"""


def write_report(path: Path, results: Sequence[HilResult]) -> None:
    failed = sum(not result.passed for result in results)
    verdict = f"{failed} of {len(results)} failed" if failed else f"all {len(results)} passed"
    ordered = sorted(results, key=lambda result: result.passed)
    with pages.plot_style():
        sections = [part for n, result in enumerate(ordered) for part in _section(n, result)]
    skipped = {name: None for r in results for name, o in r.checks.items() if o is SKIPPED}
    title = f"Replay on {results[0].device}: {verdict}{skipped_note(skipped)}"
    overview = [_overview(ordered)] * (len(results) > 1)
    pages.write_page(path, title, [_STYLE, *overview, *sections])


def _row(cells: Sequence[str], kind: str = "", tag: str = "td") -> str:
    """The cells are HTML already."""
    return f'<tr class="{kind}">' + "".join(f"<{tag}>{cell}</{tag}>" for cell in cells) + "</tr>"


def _failures(result: HilResult) -> list[str]:
    return [name for name, outcome in result.checks.items() if outcome.status == "failed"]


def _overview(results: Sequence[HilResult]) -> str:
    rows = [_row(("Recording", "Result", "Failed checks"), tag="th")]
    for number, result in enumerate(results):
        link = f'<a href="#r{number}">{escape(result.name)}</a>'
        status = "passed" if result.passed else "FAILED"
        rows.append(_row((link, status, ", ".join(_failures(result))), status.lower()))
    return "\n".join(["<table>", *rows, "</table>"])


def _section(number: int, result: HilResult) -> Iterator[str]:
    case, info = result._case, result._device_info
    verdict = "passed" if result.passed else f"FAILED ({', '.join(_failures(result))})"
    kind = "passed" if result.passed else "failed"
    yield f'<h2 id="r{number}" class="{kind}">{escape(result.name)}: {verdict}</h2>'
    board = f" Firmware {info['firmware']} on {info['board']}." if info else ""
    yield pages.paragraph(
        f"{case.samples:,} samples of {case.layout}, "
        f"corrected with {', '.join(case.methods)}.{board}"
    )
    yield from map(pages.warning, [*result._notes, *case.warnings])
    yield "<table>" + _row(("Check", "Result", "Detail"), tag="th")
    for name, outcome in result.checks.items():
        yield _row((name, shown_status(outcome), escape(outcome.detail)), outcome.status)
    yield "</table>"
    if first := next(filter(None, (o.mismatch for o in result.checks.values())), None):
        yield pages.picture(_place(result, first), f"Sample {first.sample}, {first.channel}")


def _place(result: HilResult, first: Mismatch) -> Figure:
    case = result._case
    i = max(i for i, stretch in enumerate(case.stretches) if stretch.start <= first.sample)
    stretch, actual, expected = case.stretches[i], result._corrected[i], result._expected[i]
    channels = [f"channel {name}" for name in case.channels]  # or else the state differs
    c = channels.index(first.channel) if first.channel in channels else 0
    n = first.sample - stretch.start
    near = slice(max(n - _SAMPLES_BEFORE, 0), min(n + _SAMPLES_AFTER, stretch.length))
    samples = stretch.start + np.arange(stretch.length)
    differs = bool((actual != expected).any())

    figure = Figure(figsize=(9, 8 if differs else 4.6))
    axes = list(figure.subplots(4 if differs else 2))
    figure.suptitle(f"First difference: sample {first.sample}, {first.channel}")
    raw, device, host = (_microvolts(stretch, x[:, c]) for x in (stretch.raw, actual, expected))
    axes[0].plot(samples, raw, color=pages.BEFORE, label="raw")
    axes[0].plot(samples, device, color=pages.AFTER, label="device")
    if differs:
        axes[1].plot(samples[near], host[near], "o-", color=pages.NEUTRAL, mfc="none", label="host")
    axes[1].plot(samples[near], device[near], ".-", color=pages.AFTER, label="device")
    for panel in axes[:2]:
        panel.set_ylabel(f"{case.channels[c]} (µV)")
        panel.ticklabel_format(useOffset=False)
        panel.legend(loc="lower right", bbox_to_anchor=(1, 0.95), ncols=2)
    if differs:
        axes[2].sharex(axes[1])
        axes[2].bar(samples[near], actual[near, c] - expected[near, c], color=pages.FAULT)
        axes[2].set_ylabel("device - host\n(counts)")
        _map(axes[3], stretch, actual != expected, case.channels)
    for panel in axes:
        panel.axvline(first.sample, color="black", linestyle=":", clip_on=False)
    axes[-1].set_xlabel("sample")
    return figure


def _microvolts(stretch: Stretch, counts: Counts) -> Floats:
    return np.where(
        np.abs(counts) < binding.COUNT_MAX, counts * stretch.microvolts_per_count, np.nan
    )


def _map(axes: Axes, stretch: Stretch, wrong: Mask, names: Sequence[str]) -> None:
    edges = np.arange(0, stretch.length, -(-stretch.length // _MAP_COLUMNS))
    axes.imshow(
        np.logical_or.reduceat(wrong, edges).T,
        cmap=ListedColormap(["white", pages.FAULT]),
        vmin=0,
        vmax=1,
        aspect="auto",
        interpolation="nearest",
        extent=(stretch.start, stretch.start + stretch.length, len(names) - 0.5, -0.5),
    )
    axes.set_yticks(range(len(names)), names, fontsize=8)
    axes.set_title("Where device and host differ", fontsize=10, loc="left")
