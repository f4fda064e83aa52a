"""What the figures of a study share."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from batchshop.methods.registry import METHODS

WIDTH = 7.0  # inches: the text width of a journal page
# Okabe and Ito's colours, then three of Paul Tol's. Markers and dashes work without colour.
BLUE, ORANGE, GREY = "#0072B2", "#D55E00", "#777777"
_COLOURS = (
    "#E69F00",
    "#CC79A7",
    "#009E73",
    GREY,
    "#56B4E9",
    BLUE,
    ORANGE,
    "#000000",
    "#882255",
    "#332288",
    "#999933",
)
_MARKERS = "v^DxsoP*<>hpX"
_DASHES = ("--", ":", "-.", ":", "--", "-", "-.", "-", ":", "--")


class Plot(NamedTuple):
    caption: str
    figure: Figure


def panels(count: int, columns: int, height: float, **sharing: Any) -> tuple[Figure, list[Axes]]:
    """A grid of `count` axes, each row `height` inches high."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(WIDTH, rows * height + 0.5), layout="constrained")
    grid = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for spare in grid[count:]:
        spare.remove()
    for axes in grid[:count]:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#E6E6E6", linewidth=0.6)
        axes.set_axisbelow(True)
    return figure, grid[:count]


def single(height: float = 2.6) -> tuple[Figure, Axes]:
    figure, (axes,) = panels(1, 1, height)
    return figure, axes


def bars(labels: Sequence[str]) -> tuple[Figure, Axes]:
    """Axes with a row for each label, the first on top."""
    figure, axes = single(0.22 * len(labels) + 0.3)
    axes.set_yticks(range(len(labels)), list(map(plain, labels)))
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.grid(False, axis="y")
    return figure, axes


def look(index: int) -> dict[str, Any]:
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": _DASHES[index % len(_DASHES)],
        "markersize": 4,
        "linewidth": 1.3,
    }


def looks(methods: Sequence[str]) -> dict[str, dict[str, Any]]:
    """A built-in method looks the same in every figure; own methods take looks that are free."""
    taken = {name: index for index, name in enumerate(METHODS) if name in methods}
    free = (i for i in range(len(METHODS) + len(methods)) if i not in taken.values())
    return {name: look(taken[name] if name in taken else next(free)) for name in methods}


def legend(figure: Figure, styles: dict[str, dict[str, Any]]) -> None:
    handles = [Line2D([], [], **style) for style in styles.values()]
    columns = (
        len(styles) if len(styles) <= 6 else math.ceil(len(styles) / math.ceil(len(styles) / 5))
    )
    names = list(map(plain, styles))
    figure.legend(handles, names, loc="outside lower center", ncols=columns, frameon=False)


def log_scale(axes: Axes, which: str, values: Any) -> None:
    """A logarithmic axis with plain numbers, if the values are positive and span enough for one."""
    least, most = values.min(), values.max()
    if not least > 0 or most < 4 * least:
        return
    getattr(axes, f"set_{which}scale")("log")
    axis = getattr(axes, f"{which}axis")
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if most < 1000 * least else (1,)))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))


def plain(text: str) -> str:
    """Text that matplotlib will not take for a formula."""
    return text.replace("$", r"\$")


def term(name: str) -> str:
    return name.replace(":", " × ")
