"""Figures that compare the methods and their settings."""

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator, PercentFormatter

from batchshop.analysis.data import Data
from batchshop.analysis.means import group_means
from batchshop.analysis.paired import performance_ratios
from batchshop.design.factors import spell
from batchshop.plots import common
from batchshop.plots.common import Plot


def profiles(data: Data) -> Plot | None:
    if len(data.methods) < 2:
        return None
    ratios = performance_ratios(data)
    finite = ratios.to_numpy()[np.isfinite(ratios.to_numpy())]
    steps = np.geomspace(1, max(np.quantile(finite, 0.97), 1.05), 200)
    figure, axes = common.single()
    styles = common.looks(data.ranking)
    for method, style in styles.items():
        shares = np.searchsorted(np.sort(ratios[method]), steps * (1 + 1e-9)) / len(ratios)
        axes.plot(steps, shares, markevery=25, **style)
    common.log_scale(axes, "x", steps)
    axes.set(xlabel="TWT ÷ the best on the same instance", ylabel="Instances within that ratio")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    common.legend(figure, styles)
    caption = (
        "Performance profiles: higher is better. Where the best TWT is 0, only a method that also "
        "reaches 0 counts as within any ratio."
    )
    return Plot(caption, figure)


def look_aheads(data: Data, profile: pd.DataFrame) -> Plot | None:
    first = profile["window"].isna() | profile["window"].isin(data.windows[:1])
    profile = profile[first].dropna(subset="look_ahead").sort_values("look_ahead")
    if profile["look_ahead"].nunique() < 2:
        return None
    figure, axes = common.single()
    styles = {m: s for m, s in common.looks(data.ranking).items() if m in set(profile["method"])}
    for method, style in styles.items():
        own = profile[profile["method"] == method]
        axes.plot(own["look_ahead"], own["mean_twt"], **style)
        axes.axhline(data.twt[method].mean(), color=style["color"], linewidth=0.6)
    axes.set(xlabel="Look-ahead k", ylabel="Mean TWT")
    common.legend(figure, styles)
    caption = "Mean TWT at each look-ahead. A thin line is the mean of each instance's best."
    return Plot(caption, figure)


def windows(data: Data) -> Plot | None:
    if len(data.windows) < 2:
        return None
    means = group_means(data, ["window"]).sort_index()
    figure, axes = common.single()
    styles = {m: s for m, s in common.looks(data.ranking).items() if (m, None) not in data.runs}
    for method, style in styles.items():
        axes.plot(list(map(spell, means.index)), means[method], **style)
    axes.set(xlabel="Time window Δt", ylabel="Mean TWT")
    common.legend(figure, styles)
    return Plot("Mean TWT at each time window, for the methods that have one.", figure)


def passes(data: Data) -> Plot | None:
    best = data.column("best_pass").dropna(axis=1)
    if best.empty:
        return None
    figure, axes = common.single(2.0)
    styles = {m: s for m, s in common.looks(data.ranking).items() if m in best}
    for method, style in styles.items():
        shares = np.bincount(best[method].astype(int))[1:].cumsum() / len(best)
        axes.plot(np.arange(1, len(shares) + 1), shares, **style)
    axes.set(xlabel="Pass", ylabel="Instances at their best", ylim=(0, 1.04))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    common.legend(figure, styles)
    return Plot("The share of instances whose best value has come by each pass.", figure)


def run_times(data: Data) -> Plot:
    milliseconds = 1000 * data.column("grid_cpu_seconds")[data.ranking]
    spread = milliseconds.quantile([0.05, 0.5, 0.95]).to_numpy()
    figure, axes = common.bars(data.ranking)
    for row, style in enumerate(common.looks(data.ranking).values()):
        style.update(linestyle="-", markevery=[1], markersize=6)
        axes.plot(spread[:, row], [row] * 3, **style)
    common.log_scale(axes, "x", spread)
    axes.set_xlabel("CPU milliseconds for an instance, over the look-ahead grid")
    return Plot("Run times: the median, and the 5th to the 95th percentile.", figure)
