"""The parts of a report. Every text that goes in is escaped."""

import base64
import io
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from html import escape
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from .atomic import replacing

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
BEFORE, AFTER, NEUTRAL = "#E69F00", "#0072B2", "#555555"
FAULT, RIVAL = "#D55E00", "#009E73"
MICROVOLTS = "\N{MICRO SIGN}V"

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222; max-width: 1100px; margin: 2em auto;
       padding: 0 1em }
h1 { font-size: 1.5em } h2 { font-size: 1.15em; margin: 1.8em 0 .2em }
p { margin: .3em 0 } img { max-width: 100% }
.warning { background: #fff4dc; border-left: 4px solid #E69F00; padding: .3em .7em }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
td, th { padding: .15em 1em; text-align: right; border-bottom: 1px solid #ddd }
td:first-child, th:first-child { text-align: left }
"""


def plot_style() -> AbstractContextManager[None]:
    """A context for drawing; a dollar sign in a channel's name stays a dollar sign."""
    return matplotlib.rc_context(
        {
            "text.parse_math": False,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.xmargin": 0,
            "lines.linewidth": 0.9,
            "legend.frameon": False,
            "figure.constrained_layout.use": True,
        }
    )


def heading(text: str) -> str:
    return f"<h2>{escape(text)}</h2>"


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def warning(text: str) -> str:
    return f'<p class="warning">Warning: {escape(text)}</p>'


def picture(figure: Figure, description: str) -> str:
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=130, metadata={"Software": None})
    data = base64.b64encode(png.getvalue()).decode()
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{data}">'


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    return "\n".join(
        ["<table>", line(header, "th"), *(line(row, "td") for row in rows), "</table>"]
    )


def write_page(path: Path, title: str, parts: Iterable[str]) -> None:
    head = (
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width">\n'
        f"<title>{escape(title)}</title>\n<style>{_STYLE}</style>\n<h1>{escape(title)}</h1>"
    )
    with replacing(path) as scratch:
        scratch.write_text("\n".join([head, *parts, "</html>\n"]), "utf-8", "replace")
