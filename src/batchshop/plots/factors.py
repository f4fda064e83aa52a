"""Figures of what the factors do."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from batchshop.analysis.data import Data, label
from batchshop.analysis.means import group_means
from batchshop.analysis.model import Model, response
from batchshop.design.factors import spell
from batchshop.plots import common
from batchshop.plots.common import BLUE, GREY, ORANGE, Plot, term

MOST_TERMS = 15
MOST_INTERACTIONS = 6
MOST_POINTS = 3000


def main_effects(data: Data) -> Plot | None:
    if not data.varying:
        return None
    figure, grid = common.panels(len(data.varying), 3, 1.9, sharey=True)
    styles = common.looks(data.ranking)
    tables = [group_means(data, [factor]) for factor in data.varying]
    for axes, factor, means in zip(grid, data.varying, tables, strict=True):
        for method, style in styles.items():
            levels = [spell(level).replace("_", "\n") for level in means.index]
            axes.plot(levels, means[method], **style)
        axes.set_xlabel(label(factor))
        axes.margins(x=0.15)
    for axes in grid[::3]:
        axes.set_ylabel("Mean TWT")
    common.log_scale(grid[0], "y", np.concatenate(tables))
    common.legend(figure, styles)
    return Plot("Main effects: mean TWT at each level of each factor.", figure)


def interactions(data: Data, anova: pd.DataFrame) -> Plot | None:
    """`anova` is that of the best method."""
    crossed = anova[anova["term"].str.contains(":") & (anova["sum_sq"] > 0)]
    terms = crossed.nlargest(MOST_INTERACTIONS, "sum_sq")["term"]
    if terms.empty:
        return None
    method = data.ranking[0]
    values = np.log1p(data.twt[method])
    figure, grid = common.panels(len(terms), 3, 2.4, sharey=True)
    for axes, name in zip(grid, terms, strict=True):
        lines, across = sorted(name.split(":"), key=lambda factor: len(data.levels(factor)))
        means = values.groupby([data.instances[lines], data.instances[across]]).mean()
        for index, level in enumerate(data.levels(lines)):
            style = common.look(5 + index)
            axes.plot(
                list(map(spell, means.loc[level].index)),
                means.loc[level],
                label=spell(level),
                **style,
            )
        axes.set_xlabel(label(across))
        axes.margins(x=0.15)
        axes.legend(
            title=label(lines), loc="lower center", bbox_to_anchor=(0.5, 1),
            ncols=3, frameon=False, columnspacing=0.8, handlelength=1.6, borderaxespad=0,
        )  # fmt: skip
    for axes in grid[::3]:
        axes.set_ylabel("Mean log(1 + TWT)")
    return Plot(f"The largest interactions for {method}. Parallel lines would mean none.", figure)


def effect_sizes(split_plot: pd.DataFrame) -> Plot | None:
    sizes = split_plot.dropna(subset="generalised_eta_sq")
    if len(sizes) < 2:
        return None
    top = sizes.nlargest(MOST_TERMS, "generalised_eta_sq")
    figure, axes = common.bars(list(map(term, top["term"])))
    colours = [BLUE if stratum == "between" else ORANGE for stratum in top["stratum"]]
    axes.barh(range(len(top)), top["generalised_eta_sq"], color=colours)
    axes.set_xlabel("Generalised η² of log(1 + TWT)")
    caption = "The largest terms of the split-plot ANOVA. Those that involve the method are orange."
    return Plot(caption, figure)


def residuals(data: Data) -> Plot | None:
    method = data.ranking[0]
    values = response(data.twt[method])
    errors = Model(data).fit(values).residuals
    if not errors.any():
        return None
    figure, (left, right) = common.panels(2, 2, 2.4)
    dots: dict[str, Any] = {
        "linestyle": "",
        "marker": ".",
        "markersize": 3,
        "color": BLUE,
        "rasterized": True,
    }
    some = np.random.default_rng(0).permutation(len(values))[:MOST_POINTS]
    alpha = np.clip(400 / len(some), 0.15, 1)
    left.plot((values - errors)[some], errors[some], alpha=alpha, **dots)
    left.axhline(0, color=GREY, linewidth=1)
    left.set(xlabel="Fitted log(1 + TWT)", ylabel="Residual")
    quantiles = stats.norm.ppf((np.arange(len(errors)) + 0.5) / len(errors))
    right.plot(quantiles, np.sort(errors) / errors.std(), **dots)
    right.axline((0, 0), slope=1, color=GREY, linewidth=1)
    right.set(xlabel="Normal quantile", ylabel="Standardised residual")
    caption = (
        f"Residuals of the ANOVA for {method}: against the fitted value, for {len(some):,} "
        "instances, and all of them against a normal distribution."
    )
    return Plot(caption, figure)


def pareto(effects: pd.DataFrame, method: str) -> Plot:
    """`effects` are those of one method, largest first."""
    top = effects.head(MOST_TERMS)
    figure, axes = common.bars(list(map(term, top["term"])))
    for sign, colour, name in ((1, ORANGE, "raises TWT"), (-1, BLUE, "lowers TWT")):
        widths = np.maximum(sign * top["effect"], 0)
        axes.barh(range(len(top)), widths, color=colour, label=name)
    margin = (top["high"] - top["effect"]).iloc[0]
    axes.axvline(margin, color="black", linestyle="--", linewidth=1, label="95% margin of error")
    axes.set_xlabel("Size of the effect on log(1 + TWT)")
    axes.legend(loc="lower right", frameon=False)
    return Plot(f"Pareto chart of the largest effects for {method}, low level to high.", figure)


def half_normal(effects: pd.DataFrame, method: str) -> Plot:
    sizes = effects["effect"].abs().to_numpy()
    quantiles = stats.halfnorm.ppf((np.arange(len(sizes), 0, -1) - 0.5) / len(sizes))
    real = ((effects["low"] > 0) | (effects["high"] < 0)).to_numpy()
    figure, axes = common.single(3.4)
    axes.plot(quantiles[~real], sizes[~real], ".", color=GREY, label="within the margin of error")
    axes.plot(quantiles[real], sizes[real], "s", color=BLUE, markersize=3.5, label="beyond it")
    ends = np.array([0, quantiles[0]])
    axes.plot(ends, ends * np.median(sizes) / stats.halfnorm.median(), color=GREY, linewidth=1)
    height = np.inf
    for index, name in enumerate(effects["term"][real][:8]):
        height = min(sizes[index], height - 0.05 * sizes[0])  # labels never overlap
        axes.annotate(
            term(name), (quantiles[index], sizes[index]), (quantiles[0] * 1.06, height),
            va="center", arrowprops={"arrowstyle": "-", "color": "#BBBBBB", "relpos": (0, 0.5)},
        )  # fmt: skip
    axes.set(
        xlabel="Half-normal quantile", ylabel="Size of the effect", xlim=(0, quantiles[0] * 1.9)
    )
    axes.legend(loc="upper left", frameon=False)
    return Plot(f"Half-normal plot for {method}. Effects that are noise lie on the line.", figure)
