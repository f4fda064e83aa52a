"""The two answers that every study has: which method is best, and which factors matter.

Each is read from the study's tables, and claims no difference that their corrected tests deny.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from batchshop.analysis import notes, tuning
from batchshop.analysis.comparisons.paired import differing
from batchshop.analysis.comparisons.quality import inheritance
from batchshop.analysis.data import Data
from batchshop.analysis.ratios import ALPHA
from batchshop.analysis.table import amount
from batchshop.analysis.words import (
    ERROR,
    NO_RESIDUAL,
    capital,
    counted,
    level_name,
    listed,
    lower,
    method_name,
)

# The frames of the tables that the report shows, by folder and name, such as `statistics/pairs`.
Frames = Mapping[str, pd.DataFrame]

MOST_FACTORS = 6


class Card(NamedTuple):
    """A question with its answer, in short and in full, and the tables and figures behind it."""

    question: str
    answer: str
    text: str
    evidence: tuple[str, ...] = ()


def best_method(data: Data, frames: Frames) -> Card:
    """Say which method has the lowest mean, and by how much it leads the next."""
    question = "Which method is best"
    if not data.is_objective:
        question = f"Which method has the lowest {data.response.name}"
    if not data.methods:
        return Card(question, "None", "No method solved an instance.", ("tables/failures",))
    answer, text = _lead(data, frames)
    leader = frames["statistics/ranking"]["method"].iloc[0]
    caveats = (
        "Its figures are published ones, from another machine." * (leader in data.outline.rivals),
        inheritance(tuning.winners(data).tested),
        notes.on_times(data),
        notes.on_failures(data),
        notes.on_copies(data),
    )
    return Card(question, answer, " ".join(filter(None, [text, *caveats])), ("statistics/ranking",))


def compared_on(data: Data) -> str:
    """Name the instances on which the methods are compared."""
    if not data.methods:
        return "no instance"
    instances = counted(len(tuning.compared(data).instances), "instance")
    if tuning.sweeps(data) and tuning.split(data.tested).held:
        return f"the {instances} held out from tuning"
    return f"the {instances} of the first reading" if data.switches else instances


def beaten(frames: Frames) -> list[str]:
    """List the methods that the one of lowest mean beats in the corrected test of their pair."""
    if (pairs := frames.get("statistics/pairs")) is None or pairs.empty:
        return []
    best, nested = frames["statistics/ranking"]["method"].iloc[0], pairs["p"].isna()
    # The ranks and the means must agree. A ratio that has no interval leaves it to the ranks.
    agrees = (pairs["rank_biserial"].astype(float) > 0) & ~(pairs["low"].astype(float) <= 1)
    return list(pairs["second"][(pairs["first"] == best) & differing(pairs) & (nested | agrees)])


def _lead(data: Data, frames: Frames) -> tuple[str, str]:
    """Describe the lead over the next method, in short and in full."""
    ranking = frames["statistics/ranking"].rename(columns={data.response.mean_column: "mean"})
    least = ranking["mean"].iloc[0]
    leaders = listed(map(method_name, ranking["method"][ranking["mean"] == least]))
    others = ranking[ranking["mean"] > least]
    mean = f"Mean {data.response.name} {amount(least)} on {compared_on(data)}"
    if others.empty:
        if len(ranking) == 1:
            return leaders, f"{mean}; there is no other method to compare."
        return "A tie", f"{mean} for every method."
    second, name = others.iloc[0], method_name(others["method"].iloc[0])
    clear, unclear = second["method"] in beaten(frames), f"{leaders}, but not clearly"
    if pd.isna(second["ratio"]):
        text = f"{mean}, against {amount(second['mean'])} for the next, {name}."
        return leaders if clear else unclear, text
    lead, low, high = (1 - 1 / second[key] for key in ("ratio", "low", "high"))
    interval = f"95% interval {low:.1%} to {high:.1%}".replace("-", "−")
    if pd.isna(low):
        interval = "they differ on too few instances for an interval"
    elif low > 0 and not clear:
        interval = "which the corrected test of pairs does not confirm"
    text = f"{mean}: {lead:.1%} below {name} ({interval})"
    if len(others) > 1:
        last = others.iloc[-1]
        text += f" and {1 - 1 / last['ratio']:.0%} below the last, {method_name(last['method'])}"
    return f"{leaders}, by {lead:.1%}" if clear else unclear, f"{text}."


def confirmed(terms: pd.DataFrame, frames: Frames, methods: Sequence[str]) -> pd.Series:
    """Tell for each term of an ANOVA whether it stands out from the noise.

    It must pass its own corrected test, and for one of `methods` that in the table of two-level
    effects. Where only one of the two tables has a test, that one decides.
    """
    verdicts = pd.Series(float("nan"), terms.index)
    if (effects := frames.get("statistics/effects")) is not None:
        own = effects[effects["method"].isin(methods)].groupby("term")["p_adjusted"].min()
        verdicts = terms["term"].map(own).astype(float)
    p = terms["p_adjusted"].astype(float).mask(terms["note"] == NO_RESIDUAL, 0.0)
    return (pd.concat([p, verdicts], axis=1).max(axis=1) < ALPHA) & (terms["sum_sq"] > 0)


def factor_shares(data: Data, frames: Frames) -> list[dict[str, Any]]:
    """Return the confirmed terms that explain the most variance between instances."""
    if not data.methods:
        return []
    terms = _between_instances(frames)
    terms = terms[confirmed(terms, frames, tuning.winners(data).methods)]
    return [
        {"term": row["term"], "name": data.term_name(row["term"]), "share": row["eta_sq"]}
        for row in terms.nlargest(MOST_FACTORS, "sum_sq").to_dict("records")
    ]


def factors(data: Data, frames: Frames) -> Card:
    """Say which factors move the response the most, averaged over the methods."""
    question = "Which factors matter"
    evidence = ("figures/main_effects", "figures/half_normal", "figures/pareto")
    if not data.methods:
        return Card(question, "Not tested", "There is no result to analyse.")
    tested = tuning.winners(data).tested
    if not tested.varying:
        return Card(question, "None varies", "No factor varies among the instances that count.")
    if not (shares := factor_shares(data, frames)):
        terms = _between_instances(frames)
        if terms["p"].isna().all() and terms["sum_sq"].any():
            text = "The instances are too few to tell a factor's effect from noise."
            return Card(question, "Not tested", text, evidence)
        if (terms["p_adjusted"].astype(float) < ALPHA).any():
            text = "An effect shows in the mean over the methods, but in no method's own test."
            return Card(question, "None clearly", text, evidence)
        text = "No factor's effect stands out from the noise, with a correction for their number."
        return Card(question, "None found", text, evidence)
    first, *others = shares[:3]
    text = f"It explains {first['share']:.0%} of the variance between instances"
    if others:
        text += ", ahead of " + listed(f"{lower(x['name'])} ({x['share']:.0%})" for x in others)
    return Card(
        question, capital(first["name"]), f"{text}.{_range(tested, first['term'])}", evidence
    )


def _between_instances(frames: Frames) -> pd.DataFrame:
    terms = frames["statistics/split_plot"]
    return terms[(terms["stratum"] == "between") & (terms["note"] != ERROR)]


def _range(data: Data, factor: str) -> str:
    """Say how far the best method's mean moves with the factor, if it is the only one."""
    if data.varying != [factor]:
        return ""
    best = data.ranking[0]
    means = data.values[best].groupby(data.instances[factor]).mean()
    low = f"{amount(means.min())} at {level_name(means.idxmin())}"
    high = f"{amount(means.max())} at {level_name(means.idxmax())}"
    return f" The mean {data.response.name} of {method_name(best)} runs from {low} to {high}."
