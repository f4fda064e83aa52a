"""The Gantt chart: machines by stage, batches coloured by family, late jobs marked."""

import math
import warnings
from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import Patch
from matplotlib.textpath import text_to_path

from batchshop.problem.calendar import SECONDS
from batchshop.problem.instance import Instance
from batchshop.problem.schedule import Schedule, batches, schedule_of
from batchshop.problem.summary import tardiness

if TYPE_CHECKING:
    from batchshop.methods.runner import Result

# From Paul Tol's schemes for colour-blind readers. The dark ones take white text.
_LIGHT = ("#77AADD", "#EE8866", "#EEDD88", "#44BB99", "#FFAABB", "#99DDFF", "#AAAA00")
_DARK = ("#332288", "#882255", "#117733", "#0077BB", "#555555")
_OTHER, _LATE = "#DDDDDD", "#CC0000"

_WIDTH, _LEFT, _RIGHT, _TOP, _AXIS, _LEGEND_ROW = 13.0, 1.0, 0.3, 0.5, 0.65, 0.24  # inches
_FONT, _LINE = 7.0, 8.4  # points
_BAR = 0.76  # of a row

# For ticks that are years, months, days, hours, minutes or seconds apart.
_TICKS = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%H:%M:%S"]
_ROUND_TICKS = ["%Y", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M:%S"]


def gantt(schedule: "Schedule | Result", title: str | None = None) -> Figure:
    """A matplotlib figure of a schedule. Machines above the last one in use are left out."""
    schedule = schedule_of(schedule)
    used = schedule.machine.max(axis=1)
    # Half a row lies between stages.
    first_row = np.concatenate([[0], np.cumsum(used + 0.5)])
    rows = first_row[-1] - 0.5
    row_height = min(0.62, 14 / rows)
    colours, legend = _palette(schedule.instance)
    if tardiness(schedule).any():
        legend.append((_LATE, "holds a late job (*)"))
    columns = max(1, min(len(legend), int(820 / (max(_width(n) for _, n in legend) * 1.3 + 45))))
    bottom = _AXIS + _LEGEND_ROW * math.ceil(len(legend) / columns) + 0.1
    width, height = _WIDTH - _LEFT - _RIGHT, max(rows * row_height, 0.8)
    total = bottom + height + _TOP

    figure = Figure(figsize=(_WIDTH, total))
    figure.set_layout_engine("none")
    axes = figure.add_axes((_LEFT / _WIDTH, bottom / total, width / _WIDTH, height / total))
    to_x = _time_axis(axes, schedule)
    _machine_axis(axes, used.tolist(), first_row.tolist(), row_height)
    _draw_batches(axes, schedule, to_x, first_row.tolist(), colours, (width * 72, row_height * 72))
    axes.set_title(_short(title or "", 120), loc="left", parse_math=False)
    handles = [Patch(facecolor=colour) for colour, _ in legend]
    box = figure.legend(
        handles, ["" for _ in legend], loc="lower center", ncols=columns, frameon=False, fontsize=9
    )
    # Set afterwards, since a legend drops labels that begin with an underscore.
    for text, (_, name) in zip(box.get_texts(), legend, strict=True):
        text.set(text=name, parse_math=False)
    return figure


def _palette(instance: Instance) -> tuple[list[str], list[tuple[str, str]]]:
    """Each family's colour, and the legend. Past twelve families, the smallest share a grey."""
    sizes = np.bincount(instance.arrays.family, minlength=len(instance.family_names))
    present = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)].tolist()
    # By name, so that a family keeps its colour from one day's table to the next.
    largest = sorted(present[: len(_LIGHT + _DARK)], key=instance.family_names.__getitem__)
    chosen = dict(zip(largest, _LIGHT + _DARK, strict=False))
    legend = [(colour, _short(instance.family_names[i], 40)) for i, colour in chosen.items()]
    if others := len(present) - len(chosen):
        legend.append((_OTHER, f"other families ({others:,})"))
    return [chosen.get(index, _OTHER) for index in range(len(sizes))], legend


def _time_axis(axes: Axes, schedule: Schedule) -> tuple[float, float]:
    """Returns the x of time 0, and the x that one unit of time takes."""
    calendar, origin, scale = schedule.instance.calendar, 0.0, 1.0
    if calendar:
        origin, scale = float(dates.date2num(calendar.start)), SECONDS[calendar.time_unit] / 86400
        locator = dates.AutoDateLocator(calendar.start.tzinfo, maxticks=16)
        axes.xaxis.set_major_locator(locator)
        formatter = dates.ConciseDateFormatter(
            locator, calendar.start.tzinfo, _TICKS, _ROUND_TICKS, show_offset=False
        )
        axes.xaxis.set_major_formatter(formatter)
    axes.set_xlim(origin, origin + scale * np.nanmax(schedule.end) * 1.01)
    axes.set_xlabel(f"time, from {schedule.instance.describe_time(0)}" if calendar else "time")
    axes.grid(axis="x", color="#E8E8E8")
    axes.set_axisbelow(True)
    axes.spines[["top", "right", "left"]].set_visible(False)
    return origin, scale


def _machine_axis(
    axes: Axes, used: Sequence[int], first_row: Sequence[float], row_height: float
) -> None:
    step = math.ceil(0.16 / row_height)
    ticks: dict[float, str] = {}
    for stage, count in enumerate(used):
        ticks |= {first_row[stage] + on + 0.5: f"M{on + 1}" for on in range(0, count, step)}
        upright = count * row_height > 0.6
        axes.annotate(
            f"Stage {stage + 1}", (0, first_row[stage] + count / 2), (-44 if upright else -68, 0),
            xycoords=axes.get_yaxis_transform(), textcoords="offset points",
            rotation=90 if upright else 0, va="center", size=8, weight="bold",
        )  # fmt: skip
        if stage:
            axes.axhline(first_row[stage] - 0.25, color="#999999", linewidth=0.8)
    axes.set_yticks(list(ticks), list(ticks.values()), fontsize=8)
    axes.tick_params(axis="y", length=0, pad=2)
    axes.set_ylim(first_row[-1] - 0.5, 0)


def _draw_batches(
    axes: Axes,
    schedule: Schedule,
    to_x: tuple[float, float],
    first_row: Sequence[float],
    colours: Sequence[str],
    points: tuple[float, float],
) -> None:
    """`points` holds the width of the axes and the height of a row."""
    instance, end, late = schedule.instance, schedule.end, tardiness(schedule) > 0
    points_per_x = points[0] / np.ptp(axes.get_xlim())
    bars, faces, edges, marks = [], [], [], []
    for batch, jobs in batches(schedule):
        left, right = (to_x[0] + to_x[1] * t for t in (batch.start, end[batch.stage - 1, jobs[0]]))
        top = first_row[batch.stage - 1] + batch.machine - 0.94
        family = instance.arrays.family[jobs[0]]
        room = (right - left) * points_per_x
        bars.append(_box(left, right, top, _BAR))
        faces.append(colours[family])
        edges.append(min(0.8, room / 8))
        finishes = batch.stage == len(end)
        if finishes and late[jobs].any():
            marks.append(_box(left, right, top + _BAR + 0.02, 0.09))
        if room > _FONT and (lines := int(points[1] * _BAR / _LINE)):
            names = [instance.job_ids[job] + "*" * bool(finishes and late[job]) for job in jobs]
            heading = instance.family_names[family] if colours[family] == _OTHER else None
            axes.text(
                (left + right) / 2, top + _BAR / 2, _label(names, heading, room - 3, lines),
                color="white" if colours[family] in _DARK else "black",
                ha="center", va="center", size=_FONT, parse_math=False,
            )  # fmt: skip
    axes.add_collection(PolyCollection(bars, facecolors=faces, edgecolors="w", linewidths=edges))
    axes.add_collection(PolyCollection(marks, facecolors=_LATE, edgecolors=_LATE, linewidths=0.3))


def _box(left: float, right: float, top: float, height: float) -> list[tuple[float, float]]:
    return [(left, top), (right, top), (right, top + height), (left, top + height)]


def _label(jobs: Sequence[str], family: str | None, room: float, most_lines: int) -> str:
    """The jobs' ids if they fit, else their number, below the family if no colour tells it."""
    heading = [_short(family, 40)] if family and _width(_short(family, 40)) <= room else []
    for words in ([_short(job, 40) for job in jobs[:100]], [f"×{len(jobs)}"], []):
        lines = heading + _wrap(words, room)
        if len(lines) <= most_lines and all(_width(line) <= room for line in lines):
            break
    return "\n".join(lines)


def _wrap(words: Sequence[str], room: float) -> list[str]:
    lines: list[str] = []
    for word in words:
        if lines and _width(f"{lines[-1]}  {word}") <= room:
            lines[-1] += f"  {word}"
        else:
            lines.append(word)
    return lines


def _short(name: str, most: int) -> str:
    """One line. Names often differ only at the end, so the middle gives way."""
    name = " ".join(name.split())
    return name if len(name) <= most else f"{name[: most // 2]}…{name[1 - most // 2 :]}"


def _width(text: str) -> float:
    return sum(map(_character_width, text))


@lru_cache(maxsize=4096)
def _character_width(character: str) -> float:
    """In points. Bars on either side make the gaps around the character count."""
    with warnings.catch_warnings(action="ignore"):
        framed, frame = (
            text_to_path.get_text_width_height_descent(text, FontProperties(size=_FONT), False)[0]
            for text in (f"|{character}|", "||")
        )
    return framed - frame
