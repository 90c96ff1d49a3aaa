"""Figures as SVG data URIs. No pyplot: it keeps global state and is unsafe in a worker thread."""

from __future__ import annotations

import base64
import re
import threading
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from io import BytesIO
from typing import Any, NamedTuple

from .numbers import plain
from .units import bracketed

BLUE, ORANGE, INK, GRID = "#0072b2", "#d55e00", "#1d2428", "#dde2e5"
# Okabe and Ito's, which colour-blind readers can tell apart.
COLOURS = (BLUE, "#e69f00", "#009e73", "#cc79a7", "#56b4e9", ORANGE, "#bcae1f", "#555555")

_STYLE = {
    # The browser draws the text, so that any script shows.
    "svg.fonttype": "none",
    "svg.hashsalt": "quadrat",
    "text.usetex": False,
    "font.family": "sans-serif",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": GRID,
}
_matplotlib_in_use = threading.Lock()


@contextmanager
def canvas(height: float) -> Iterator[Any]:
    """A figure of the page's width. Call `data_uri` inside the block."""
    import matplotlib
    from matplotlib.figure import Figure

    with _matplotlib_in_use, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield Figure(figsize=(8, height), constrained_layout=True)


def data_uri(figure: Any, *, is_map: bool = False) -> str:
    # A map's fixed proportions defeat the layout, which then cuts off its legend.
    svg, box = BytesIO(), "tight" if is_map else None
    figure.savefig(svg, format="svg", bbox_inches=box, metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()


def literal(text: str, most: int = 40) -> str:
    """The user's text, shortened, without what matplotlib reads as a formula or XML forbids."""
    text = re.sub(r"[\x00-\x1f]", " ", text if len(text) <= most else text[: most - 1] + "…")
    return text.replace("$", r"\$")


def label(text: str, unit: str, most: int = 70) -> str:
    """For an axis. Shortening never costs the unit."""
    return bracketed(literal(text, most), literal(unit))


def plain_formatter() -> Any:
    from matplotlib.ticker import FuncFormatter

    return FuncFormatter(lambda value, _: plain(round(value, 12), 9))


def plain_ticks(axis: Any) -> None:
    axis.set_major_formatter(plain_formatter())
    axis.get_major_locator().set_params(nbins=6, steps=[1, 2, 2.5, 5, 10])


def legend_beside(axes: Any, lines: Sequence[Any], names: Sequence[str], title: str = "") -> None:
    # A label that starts with an underscore would be left out.
    labels = [f" {literal(name, 25)}" for name in names]
    place = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}
    axes.legend(lines, labels, title=literal(title, 25), **place)


def time_ticks(axis: Any, times: Sequence[float]) -> None:
    """Years have no thousands separator, and whole years no ticks between them."""
    axis.set_major_formatter(lambda value, _: f"{value:.10g}")
    axis.get_major_locator().set_params(integer=times[-1] - times[0] >= 2, steps=[1, 2, 5, 10])


def interval_plot(
    rows: Sequence[tuple[str, float, float, float]],
    axis_label: str,
    unit: str = "",
    reference: float | None = None,
    *,
    marks: Sequence[float] = (),
) -> str:
    """A dot and a line for each row of label, estimate, lower and upper limit.

    `marks` are what a map shows for each row.
    """
    with canvas(_height(len(rows)) + 0.25 * bool(marks)) as figure:
        axes = figure.subplots()
        _intervals(axes, [row[0] for row in rows], [row[1:] for row in rows])
        if marks:
            look = {"color": ORANGE, "markersize": 12, "mew": 2, "zorder": 1, "label": "Mapped"}
            axes.plot(marks, range(len(marks)), "|", **look)
            axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncol=2, frameon=False)
        if reference is not None:
            axes.axvline(reference, color=ORANGE, linestyle="--", linewidth=1, zorder=1)
        axes.set_xlabel(label(axis_label, unit))
        return data_uri(figure)


def share_plots(names: Sequence[str], panels: Mapping[str, Sequence[Sequence[float]]]) -> str:
    """Interval plots from 0 to 100, side by side, by their axis labels."""
    with canvas(_height(len(names))) as figure:
        row = figure.subplots(1, len(panels), sharey=True)
        for axes, (axis_label, values) in zip(row, panels.items()):
            _intervals(axes, names, values)
            axes.set(xlabel=axis_label, xlim=(-3, 103))
        return data_uri(figure)


def _height(rows: int) -> float:
    return 0.8 + 0.22 * rows


def _intervals(axes: Any, names: Sequence[str], values: Sequence[Sequence[float]]) -> None:
    (estimates, lows, highs), places = zip(*values), range(len(names))
    # In halves, as one limit can be unknown.
    axes.plot(
        [lows, estimates, highs], [places] * 3, color=BLUE, linewidth=2, solid_capstyle="butt"
    )
    axes.plot(estimates, places, "o", color=INK, markersize=5, label="Estimated")
    axes.set_yticks(places, [literal(name, 50) for name in names])
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.grid(axis="x")
    axes.spines["left"].set_visible(False)
    axes.tick_params(axis="y", length=0)
    plain_ticks(axes.xaxis)


class Curve(NamedTuple):
    x: Any
    y: Any
    x_label: str
    marked: int | None
    """The point that gets a dot."""


def curves(panels: Sequence[Curve], y_label: str) -> str:
    """Lines side by side, on one vertical axis from 0."""
    with canvas(3) as figure:
        row = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
        for axes, (x, y, x_label, marked) in zip(row, panels):
            axes.plot(x, y, color=BLUE, linewidth=2)
            if marked is not None:
                axes.plot(x[marked], y[marked], "o", color=ORANGE, markersize=7, clip_on=False)
            axes.set_xlabel(x_label)
            axes.grid()
            plain_ticks(axes.xaxis)
        row[0].set_ylim(bottom=0)
        row[0].set_ylabel(y_label)
        plain_ticks(row[0].yaxis)
        return data_uri(figure)


def scatter_plot(x: Any, y: Any, line: tuple[float, float], x_label: str, y_label: str) -> str:
    """Points, and the line with that intercept and slope. The labels come from `label`."""
    ends = [min(x), max(x)]
    with canvas(3.6) as figure:
        axes = figure.subplots()
        axes.plot(x, y, "o", color=BLUE, markersize=4, alpha=0.7, rasterized=len(x) > 2000)
        axes.plot(ends, [line[0] + line[1] * end for end in ends], color=ORANGE)
        axes.set_xlabel(x_label)
        axes.set_ylabel(y_label)
        axes.grid()
        plain_ticks(axes.xaxis)
        plain_ticks(axes.yaxis)
        return data_uri(figure)
