"""The report of `unblink correct`: before and after, mean blink, spectra."""

from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import ndimage, signal

from .._io import pages
from .._signals.bands import band_pass, bridged, decibels
from .._signals.blinks import BlinkShape, find_peaks
from .._types import Floats
from .job import Job
from .summary import Summary

_SHAPE = BlinkShape(width=(0, np.inf), apart=0.3, reach=1.2)
_SHOWN = 4
_EXCERPT_S = 15.0
_BLINK_S = (-0.5, 1.0)


@dataclass(frozen=True)
class _View:
    """The channels that changed most, in microvolts, high-passed for display."""

    names: list[str]
    before: Floats
    after: Floats
    rate: float
    references: dict[str, Floats]  # on the EEG's clock

    def compare(self, axes: Axes, x: Floats, before: Floats, after: Floats) -> None:
        axes.plot(x, before, color=pages.BEFORE, label="before")
        axes.plot(x, after, color=pages.AFTER, label="after")


def write_report(
    path: Path, name: str, original: mne.io.BaseRaw, job: Job, summary: Summary
) -> None:
    rate, count = job.settings.rate, len(job.channels)
    recorded = original.get_data([original.ch_names.index(name) for name in job.channels])
    before, after = (
        band_pass(v * 1e6, rate, 0.2, rate) for v in (recorded, np.array(job.rows[:count]))
    )
    sizes = np.column_stack([x.std(axis=1) for x in (before, after, before - after)])
    shown = np.sort(np.argsort(-sizes[:, 2])[:_SHOWN])
    names = [job.channels[i] for i in shown]
    view = _View(names, before[shown], after[shown], rate, _references(job))

    change = decibels(sizes[:, 1], sizes[:, 0])
    rows = [
        [channel, *(f"{value:.1f}" for value in (*size, db))]
        for channel, size, db in zip(job.channels, sizes, change, strict=True)
    ]
    with pages.plot_style():
        parts = [
            *map(pages.paragraph, summary.describe()),
            *map(pages.warning, summary.warnings),
            pages.heading("Before and after"),
            pages.paragraph(
                "The channels and the stretch that changed most. "
                "This page, but not the output, is high-passed at 0.2 Hz."
            ),
            pages.picture(_excerpt(view), "EEG before and after, above the reference signals"),
            pages.heading("Mean blink"),
            *_mean_blink(view),
            pages.heading("Spectra"),
            pages.picture(_spectra(view), "Power spectra before and after"),
            pages.heading(f"Every channel, in {pages.MICROVOLTS} RMS"),
            pages.table(["Channel", "Before", "After", "Removed", "Change (dB)"], rows),
        ]
    pages.write_page(path, f"Unblink: correction of {name}", parts)


def _references(job: Job) -> dict[str, Floats]:
    rate = job.settings.rate
    if not job.references:
        return {}
    if job.eye is None:
        eog = band_pass(np.array(job.rows[len(job.channels) :]) * 1e6, rate, 0.2, rate)
        return dict(zip(job.references, eog, strict=True))
    times = np.arange(job.samples) / rate + job.settings.lag
    return {
        name: np.interp(times, job.eye.time, values, left=np.nan, right=np.nan)
        for name, values in job.eye.signals.items()
    }


def _excerpt(view: _View) -> Figure:
    samples = view.before.shape[1]
    length = min(round(_EXCERPT_S * view.rate), samples)
    removed = np.cumsum(np.r_[0, np.abs(view.before - view.after).sum(axis=0)])
    start = int(np.argmax(removed[length:] - removed[:-length]))
    part, rows = slice(start, start + length), len(view.names)
    times = np.arange(start, start + length) / view.rate

    heights = [1.0] * rows + [0.6] * len(view.references)
    figure = Figure((11, 0.9 + 1.25 * sum(heights)))
    axes = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
    for ax, name, before, after in zip(axes, view.names, view.before, view.after, strict=False):
        view.compare(ax, times, before[part], after[part])
        ax.set_ylabel(f"{name}\n{pages.MICROVOLTS}")
    units = {"gaze_x": "degrees", "gaze_y": "degrees", "openness": ""}
    for ax, (name, values) in zip(axes[rows:], view.references.items(), strict=True):
        ax.plot(times, values[part], color=pages.NEUTRAL)
        ax.set_ylabel(f"{name}\n{units.get(name, pages.MICROVOLTS)}", fontsize="small")
    axes[0].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2)
    axes[-1].set_xlabel("Time (s)")
    figure.align_ylabels()
    return figure


def _blink_times(view: _View) -> tuple[list[int], str]:
    """Samples at which a blink peaks, and what they were found in."""
    if "openness" in view.references:
        trace, source = -bridged(view.references["openness"]), "the lid signal"
    else:
        strongest = int(np.argmax(view.before.max(axis=1)))
        trace, source = view.before[strongest], view.names[strongest]
    trace = ndimage.gaussian_filter1d(trace, 0.02 * view.rate)
    noise = np.median(np.abs(trace - np.median(trace)))
    height = max(0.4 * (np.percentile(trace, 99.9) - np.median(trace)), 8 * noise, 1e-12)
    peaks = find_peaks(trace, view.rate, _SHAPE, (height, np.inf))
    first, last = (round(edge * view.rate) for edge in _BLINK_S)
    return [p for _, p, _ in peaks if p + first >= 0 and p + last <= trace.size], source


def _panels(view: _View) -> tuple[Figure, list[Axes]]:
    figure = Figure((min(11, 2.5 + 3 * len(view.names)), 2.9))
    axes = list(figure.subplots(1, len(view.names), sharey=True, squeeze=False)[0])
    for ax, name in zip(axes, view.names, strict=True):
        ax.set_title(name)
    return figure, axes


def _mean_blink(view: _View) -> list[str]:
    peaks, source = _blink_times(view)
    if not peaks:
        return [pages.paragraph(f"No blink was found in {source}.")]
    offsets = np.arange(*(round(edge * view.rate) for edge in _BLINK_S))
    figure, axes = _panels(view)
    for ax, *pair in zip(axes, view.before, view.after, strict=True):
        before, after = (row[np.add.outer(peaks, offsets)].mean(axis=0) for row in pair)
        baseline = slice(round(0.15 * view.rate))
        before, after = before - before[baseline].mean(), after - after[baseline].mean()
        view.compare(ax, offsets / view.rate, before, after)
        ax.set_xlabel("Time from the blink (s)")
    axes[0].set_ylabel(pages.MICROVOLTS)
    axes[-1].legend()
    return [
        pages.paragraph(f"Blinks found in {source}: {len(peaks)}."),
        pages.picture(figure, "The mean blink before and after"),
    ]


def _spectra(view: _View) -> Figure:
    figure, axes = _panels(view)
    segment = min(round(4 * view.rate), view.before.shape[1])
    for ax, *pair in zip(axes, view.before, view.after, strict=True):
        hertz, power = signal.welch(np.array(pair), view.rate, nperseg=segment)
        band = (hertz > 0) & (hertz <= min(45, 0.42 * view.rate))
        view.compare(ax, hertz[band], *10 * np.log10(np.maximum(power[:, band], 1e-6)))
        ax.set_xlabel("Frequency (Hz)")
    axes[0].set_ylabel(f"dB re 1 {pages.MICROVOLTS}\N{SUPERSCRIPT TWO}/Hz")
    axes[-1].legend()
    return figure
