"""The critical difference diagram."""

import itertools
from collections.abc import Mapping, Sequence

import pandas as pd
from matplotlib.figure import Figure

from batchshop.analysis.comparisons.paired import differing
from batchshop.analysis.data import Data
from batchshop.analysis.words import method_name
from batchshop.plots import common
from batchshop.plots.common import Plot

# The share of the figure's width that the names take on each side.
MARGIN = 0.27


def critical_difference(data: Data, statistics: Mapping[str, pd.DataFrame]) -> Plot | None:
    """Draw the methods' mean ranks, with a bar on those that are not shown to differ.

    The diagram is Demšar's (2006). As Benavoli et al. (2016) advise, the bars come from Wilcoxon's
    test with Holm's correction, so that they agree with the table of pairs.
    """
    ranks = statistics["ranking"].set_index("method")["mean_rank"].sort_values(kind="stable")
    if (count := len(ranks)) < 2:
        return None
    pairs = statistics["pairs"]
    alike = pairs.loc[~differing(pairs), ["first", "second"]].to_numpy()
    bars = cliques(list(ranks.index), set(map(frozenset, alike)))
    names = [common.wrapped(f"{method_name(str(m))} ({rank:.2f})", 22) for m, rank in ranks.items()]
    # Heights are in inches below the axis.
    row = 0.08 + 0.14 * max(1 + name.count("\n") for name in names)
    start, left = 0.2 + 0.1 * len(bars), (count + 1) // 2
    depth = start + row * (left - 0.4)
    figure = Figure(figsize=(common.WIDTH, depth + 0.45))
    axes = figure.add_axes((MARGIN, 0, 1 - 2 * MARGIN, depth / (depth + 0.45)))
    axes.set(xlim=(1, count), ylim=(depth, 0), yticks=[])
    axes.spines[["left", "right", "bottom"]].set_visible(False)
    axes.set_xticks(range(1, count + 1, 1 + count // 16))
    axes.xaxis.tick_top()
    axes.xaxis.set_label_position("top")
    axes.set_xlabel(common.plain(f"Mean rank by {data.response.name}"))
    looks, outside = common.looks(data.ranking), 0.03 * (count - 1)
    for place, (method, name) in enumerate(zip(ranks.index, names, strict=True)):
        side, end = (-1, 1 - outside) if place < left else (1, count + outside)
        height = start + row * (place if place < left else count - 1 - place)
        line = [ranks[method], ranks[method], end], [0, height, height]
        axes.plot(*line, color=looks[method]["color"], linewidth=1.1, clip_on=False)
        align = "left" if side > 0 else "right"
        axes.text(end + side * outside / 2, height, name, ha=align, va="center")
    for index, members in enumerate(bars):
        heights = [0.12 + 0.1 * index] * len(members)
        axes.plot(ranks[members], heights, "o-", color="black", lw=2.5, ms=4, clip_on=False)
    caption = (
        f"Critical difference diagram: the methods by their rank in {data.response.full} on an "
        "instance, with a bar through those that Wilcoxon's test with Holm's correction does not "
        f"tell apart{'' if bars else ', of which there are none'}."
    )
    if (pairs["p"].isna() & differing(pairs)).any():
        caption += " A method that cannot lose to another differs from it if it wins once."
    return Plot(caption, figure)


def cliques(methods: Sequence[str], alike: set[frozenset[str]]) -> list[list[str]]:
    """Cover every pair that is alike with groups in which all pairs are alike."""
    groups: list[list[str]] = []
    for pair in itertools.combinations(methods, 2):
        if frozenset(pair) in alike and not any(set(pair) <= set(group) for group in groups):
            members = set(pair)
            for method in methods:
                if all(frozenset((method, member)) in alike for member in members):
                    members.add(method)
            groups.append([method for method in methods if method in members])
    return groups
