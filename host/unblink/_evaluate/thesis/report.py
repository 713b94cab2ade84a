"""The report of `unblink compare --thesis`."""

from pathlib import Path

from matplotlib.figure import Figure

from ..._io import pages
from .experiment import BLINK_RATES, MOVEMENTS, TRACKERS, Thesis
from .summary import claims, figure_means, tables

_COLOURS = (
    *("black", "#7B3294", pages.AFTER),  # the trackers
    *(pages.BEFORE, pages.FAULT, "#999999", pages.RIVAL, "#CC79A7", "#56B4E9"),
)


def write_report(path: Path, thesis: Thesis) -> None:
    parts = [
        pages.paragraph(
            "After Kierkels's thesis (2007), on Unblink's boundary-element head. eye-classic is "
            "the thesis's filter; eye and fusion are Unblink's. All three run live, in fixed point."
        )
    ]
    for title, (header, *rows) in tables(thesis).items():
        parts += [pages.heading(title), pages.table(header, rows)]
    with pages.plot_style():
        parts.append(pages.picture(_figure(thesis), "SNR against blink rate, for each movement"))
    parts += [pages.heading("What reproduces"), *(pages.paragraph(str(c)) for c in claims(thesis))]
    pages.write_page(path, "Unblink: the thesis's Table 3.2 and Figure 4.3", parts)


def _figure(thesis: Thesis) -> Figure:
    figure, means = Figure((11, 6.5)), figure_means(thesis)
    grid = figure.subplots(2, len(MOVEMENTS), sharex=True, sharey=True)
    for measure, (row, label) in enumerate(zip(grid, ("Overall", "During blinks"), strict=True)):
        row[0].set_ylabel(f"{label}: SNR (dB)")
        for i, axes in enumerate(row):
            for (name, snr), colour, marker in zip(
                means.items(), _COLOURS, "os*v^<>Dx", strict=True
            ):
                width = 2 if name in TRACKERS else 1
                style = {"color": colour, "marker": marker, "linewidth": width, "markersize": 4}
                axes.plot([f"{r:g}" for r in BLINK_RATES], snr[i, :, measure], label=name, **style)
            axes.set_title(MOVEMENTS[i] if measure == 0 else "")
            axes.margins(x=0.06)
    figure.supxlabel("Blinks a second", fontsize="medium")
    figure.legend(
        *grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=len(means)
    )
    return figure
