"""Figures that compare the methods and their settings."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import PercentFormatter

from batchshop.analysis.comparisons.paired import performance_ratios
from batchshop.analysis.data import Data
from batchshop.analysis.ratios import Mean, Share, mean_of
from batchshop.analysis.table import amount
from batchshop.analysis.words import counted, level_name, method_name
from batchshop.plots import common
from batchshop.plots.common import Plot, plain


def ranking(data: Data) -> Plot:
    figure, axes = common.bars(list(map(method_name, data.ranking)))
    for row, (method, style) in enumerate(common.looks(data.ranking).items()):
        mean, low, high = mean_of(Mean(data.values[method]), data.sample)
        axes.barh(row, mean, 0.62, color=style["color"], alpha=0.6)
        axes.plot([low, high], [row, row], color="black", linewidth=0.9, marker="|", markersize=5)
        end = max(np.fmax(mean, high), 0)
        axes.annotate(amount(mean), (end, row), (4, 0), textcoords="offset points", va="center")
    axes.margins(x=0.14)
    axes.set_xlabel(plain(f"Mean {data.response.name}"))
    over = counted(len(data.instances), "instance")
    caption = f"Each method's mean {data.response.full} on {over}, with its 95% interval."
    return Plot(caption, figure)


def profiles(data: Data) -> Plot | None:
    if len(data.methods) < 2 or not data.logarithmic:
        return None
    ratios = performance_ratios(data)
    finite = ratios.to_numpy()[np.isfinite(ratios.to_numpy())]
    steps = np.geomspace(1, max(np.quantile(finite, 0.97), 1.05), 120)
    figure, axes = common.single()
    styles = common.looks(data.ranking)
    for method, style in styles.items():
        shares = np.searchsorted(np.sort(ratios[method]), steps * (1 + 1e-9)) / len(ratios)
        axes.plot(steps, shares, markevery=15, **style)
        band = Share(shares, data.sample.size).interval()
        axes.fill_between(steps, *band, color=style["color"], alpha=0.15, linewidth=0)
    common.log_scale(axes, "x", steps)
    axes.set_xlabel(plain(f"{data.response.title} ÷ the best on the same instance"))
    axes.set_ylabel("Instances within that ratio")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    common.legend(figure, styles)
    caption = (
        f"The higher a curve, the more often that method's {data.response.full} is within a given "
        "ratio of the best on the same instance; bands are 95% intervals."
    )
    return Plot(caption, figure)


def look_aheads(data: Data, profile: pd.DataFrame) -> Plot | None:
    columns = [f"{part}_{data.response.key}" for part in ("mean", "low", "high")]
    methods = [method for method in data.ranking if len(data.outline.grids[method][1]) > 1]
    if not methods or columns[0] not in profile:
        return None
    grid = sorted({k for method in methods for k in data.outline.grids[method][1] if k is not None})
    figure, axes = common.single()
    styles = {m: style for m, style in common.looks(data.ranking).items() if m in methods}
    places = common.categories(axes, [*map(level_name, grid), "best"], len(styles))
    for at, (method, style) in zip(places, styles.items(), strict=True):
        window = data.outline.grids[method][0][0]
        own = profile[profile["method"] == method]
        own = own if window is None else own[own["window"] == window]
        common.means(axes, at[:-1], own.set_index("look_ahead")[columns].reindex(grid), style)
        common.means(axes, at[-1:], [mean_of(Mean(data.values[method]), data.sample)], style)
    axes.set(xlabel="Look-ahead", ylabel=plain(f"Mean {data.response.name}"))
    common.legend(figure, styles)
    caption = (
        f"Mean {data.response.full} at each fixed look-ahead and, on the right, at each instance's "
        "best one, with 95% intervals."
    )
    return Plot(caption, figure)


def windows(data: Data) -> Plot | None:
    if len(data.windows) < 2:
        return None
    widths = sorted(data.windows)
    styles = {
        method: style
        for method, style in common.looks(data.ranking).items()
        if all((method, width) in data.runs for width in widths)
    }
    figure, axes = common.single()
    places = common.categories(axes, list(map(level_name, widths)), len(styles))
    for at, (method, style) in zip(places, styles.items(), strict=True):
        values = [data.runs[method, width][data.response.key] for width in widths]
        common.means(axes, at, [mean_of(Mean(each), data.sample) for each in values], style)
    axes.set(xlabel="Time window", ylabel=plain(f"Mean {data.response.name}"))
    common.legend(figure, styles)
    caption = (
        f"Mean {data.response.full} by how far ahead a method looks for arriving jobs, with 95% "
        "intervals."
    )
    return Plot(caption, figure)


def passes(data: Data) -> Plot | None:
    best = data.column("best_pass").dropna(axis=1)
    if best.empty:
        return None
    numbers = np.arange(1, int(best.to_numpy().max()) + 1)
    figure, axes = common.single(2.0)
    styles = {m: style for m, style in common.looks(data.ranking).items() if m in best}
    for method, style in styles.items():
        shares = (best[method].to_numpy()[:, None] <= numbers).mean(axis=0)
        estimates = np.transpose([shares, *Share(shares, data.sample.size).interval()])
        common.means(axes, numbers, estimates, style)
    axes.set(xlabel="Pass", ylabel="Instances at their best", ylim=(0, 1.04))
    axes.set_xticks(numbers[:: len(numbers) // 15 + 1])
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    common.legend(figure, styles)
    caption = "The share of instances whose best value has come by each pass, with 95% intervals."
    return Plot(caption, figure)


def run_times(data: Data) -> Plot:
    milliseconds = 1000 * data.column("grid_cpu_seconds")[data.ranking]
    spread = milliseconds.quantile([0.05, 0.5, 0.95]).to_numpy()
    figure, axes = common.bars(list(map(method_name, data.ranking)))
    bar: dict[str, Any] = {"linestyle": "-", "markevery": [1], "markersize": 6}
    for row, style in enumerate(common.looks(data.ranking).values()):
        axes.plot(spread[:, row], [row] * 3, **style | bar)
    common.log_scale(axes, "x", spread)
    axes.set_xlabel("Milliseconds for an instance")
    caption = (
        "Each method's median processor time for an instance, with a bar that holds nine instances "
        "in ten."
    )
    return Plot(caption, figure)
