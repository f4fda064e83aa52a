"""The answers to a study's own question, which is about whatever the study varies.

To add one, write a function from the results and the tables' frames to a `Card`, or to None where
it does not apply, and list it in `cards`.
"""

import pandas as pd

from batchshop.analysis import tuning
from batchshop.analysis.comparisons.quality import SIZE_FACTORS, bounding_methods
from batchshop.analysis.data import ALIASED, Data
from batchshop.analysis.experiments.sweeps import RESIDUAL
from batchshop.analysis.ratios import ALPHA
from batchshop.analysis.table import amount
from batchshop.analysis.words import capital, counted, level_name, listed, lower, method_name
from batchshop.report import findings
from batchshop.report.findings import Card, Frames

MOST_NAMED = 3


def cards(data: Data, frames: Frames) -> tuple[list[Card], list[Card]]:
    """Return the cards on what the study is about, and the cards that follow them."""
    general = [findings.best_method(data, frames), findings.factors(data, frames)]
    if not data.methods:
        return [], general
    winners = tuning.winners(data)
    own = [settings(data, frames), reference(winners, frames), readings(data, frames)]
    own += [rules(winners.tested, frames), *optima(winners, frames)]
    # Many studies try a second window in passing, beside the many methods that they are about.
    by_window = windows(winners.tested, frames)
    about_windows = len(data.windows) > 2 or len(data.windows) >= len(winners.methods)
    leading = [*own, by_window] if about_windows else own
    following = general if about_windows else [*general, by_window]
    return list(filter(None, leading)), list(filter(None, following))


def settings(data: Data, frames: Frames) -> Card | None:
    """Say which settings of each sweep matter, and which combination won."""
    if not (sweeps := tuning.sweeps(data)):
        return None
    effects, sentences, answers = frames["statistics/sweep_effects"], [], []
    for title, name in tuning.picked(data).items():
        own = effects[(effects["variant"] == title) & (effects["term"] != RESIDUAL)]
        own = own[own["p_adjusted"].astype(float) < ALPHA].head(MOST_NAMED)
        terms = list(own["term"].str.replace(":", " × "))
        answers += terms[:1]
        winner = tuning.in_words(sweeps[title][name]) or name
        sentences.append(f"Of {counted(len(sweeps[title]), 'setting')} of {title}, {winner} won.")
        shares = listed(f"{term} ({x:.0%})" for term, x in zip(terms, own["share"], strict=True))
        sentences.append(
            f"The variance between them is due to {shares}."
            if terms
            else "No setting's effect stands out from the noise."
        )
    answer = listed(dict.fromkeys(answers)) or "None found"
    evidence = ("figures/sweep_*", "statistics/sweep_effects", "statistics/sweep_best")
    return Card("Which settings matter most", answer, " ".join(sentences), evidence)


def reference(data: Data, frames: Frames) -> Card | None:
    """Say how near the best of the study's own methods comes to the reference values."""
    if "tables/deviation" not in frames:
        return None
    deviations = frames["tables/deviation"].set_index("method")["mean_deviation"].astype(float)
    deviations = deviations[data.methods].dropna().sort_values(kind="stable")
    published = [name for name in deviations.index if name in data.outline.rivals]
    if not (ours := [name for name in deviations.index if name not in published]):
        return None

    def above(method: str) -> str:
        return f"{abs(deviations[method]):,.2f}% {'below' if deviations[method] < 0 else 'above'}"

    row = frames["tables/reference"].set_index("method").loc[ours[0]]
    text = (
        f"That is its mean deviation. Of {counted(int(row['instances']), 'reference value')}, it "
        f"beats {row['better']:,.0f}, equals {row['equal']:,.0f} and misses {row['worse']:,.0f}."
    )
    if (beating := frames.get("tables/beats_reference")) is not None:
        by_any_run = beating["instance_id"][beating["method"] == ours[0]].nunique()
        if by_any_run > row["better"]:
            text += (
                f" Those counts are of its mean over the seeds; single runs beat {by_any_run:,}."
            )
    if data.outline.entry(ours[0]).sweep:
        text += " These instances include those that picked its setting."
    if data.outline.config.get("objective"):
        text += f" The reference values are taken to measure {data.response.name}."
    if published:
        text += f" Published: {listed(f'{name} is {above(name)}' for name in published)}."
    answer = f"{method_name(ours[0])}, {above(ours[0])}"
    evidence = ("tables/deviation", "tables/reference", "tables/beats_reference")
    return Card("How near the reference values", answer, text, evidence)


def readings(data: Data, frames: Frames) -> Card | None:
    """Say how many verdicts depend on the reading, and which reading is nearest to the thesis."""
    if not data.outline.claims or "statistics/claims_by_reading" not in frames:
        return None
    claims = frames["statistics/claims"]
    verdicts = frames["statistics/claims_by_reading"].groupby("key")["verdict"].nunique()
    differ = int((verdicts[claims["key"][~claims["timed"]]] > 1).sum())
    text = f"They differ among the {len(data.readings)} readings."
    if (distances := frames.get("statistics/reading_distances")) is not None:
        nearest = distances.iloc[0]
        text += (
            f" Nearest to the thesis's tables is: "
            f"{data.setting((name, nearest[name]) for name in data.switches)}. Its ratios miss the "
            f"thesis's by a typical factor of {nearest['distance']:.2f}."
        )
    evidence = ("statistics/claims_by_reading", "statistics/reading_*")
    return Card("What depends on the reading", counted(differ, "verdict"), text, evidence)


def rules(data: Data, frames: Frames) -> Card | None:
    """Say what each rule of the shop costs, and whether one changes the order of the methods."""
    if (costs := frames.get("statistics/rule_costs")) is None:
        return None
    leads = frames.get("statistics/rule_leads", pd.DataFrame())
    leads = leads[leads["method"].isin(data.methods)] if len(leads) else leads
    method = leads["base"].iloc[0] if len(leads) else data.ranking[0]
    method = method if method in data.methods else data.ranking[0]
    terms = frames[f"anova/{method}"]
    real = {
        chain.split(ALIASED)[0]
        for chain in terms["term"][findings.confirmed(terms, frames, [method])]
    }
    costs = costs[costs["method"] == method].sort_values("ratio", ascending=False)
    clear = costs["factor"].isin(real) & ((costs["ratio_low"] > 1) | (costs["ratio_high"] < 1))
    names = pd.Series(
        [data.setting([pair]) for pair in zip(costs["factor"], costs["level"], strict=True)],
        costs.index,
    )
    sentences = []
    if clear.any():
        found = listed(f"{costs['ratio'][row]:.2f} at {names[row]}" for row in costs.index[clear])
        sentences.append(
            f"The mean {data.response.name} of {method_name(method)} is multiplied by {found}."
        )
    if not clear.all():
        sentences.append(
            f"For {method_name(method)}, the cost of {listed(names[~clear])} does not pass the "
            "corrected test."
        )
    if len(leads):
        sides = leads.assign(ahead=leads["ratio_high"] < 1, behind=leads["ratio_low"] > 1)
        turns = sides.groupby("method")[["ahead", "behind"]].any().all(axis=1)
        turning = listed(map(method_name, turns.index[turns]))
        sentences.append(
            f"Its order with {turning} may change with the rules."
            if turns.any()
            else "No rule clearly reverses its order with another method."
        )
    costly = names[clear & (costs["ratio"] > 1)]
    answer = capital(costly.iloc[0]) if len(costly) else "None clearly"
    evidence = ("figures/rule_costs", "statistics/rule_leads", "statistics/rule_costs")
    return Card("Which rule costs the most", answer, " ".join(sentences), evidence)


def optima(data: Data, frames: Frames) -> list[Card]:
    """Say how far the heuristics are from the optimum, and how large a shop each solver proves."""
    if "tables/bounds" not in frames:
        return []
    solvers, bounds = bounding_methods(data), frames["tables/bounds"]
    sizes = [factor for factor in data.varying if factor in SIZE_FACTORS]
    counts, sentences = [], []
    for solver in solvers:
        own, name = bounds[bounds["method"] == solver], method_name(solver)
        counts.append(f"{name} {own['proven'].sum():,} of {own['instances'].sum():,}")
        whole = own[own["proven"] == own["instances"]]
        if sizes and len(whole):
            largest = whole.iloc[whole[sizes].prod(axis=1).argmax()]
            size = listed(data.setting([(factor, largest[factor])]) for factor in sizes)
            sentences.append(f"The largest size at which {name} proves every instance is {size}.")
    text = " ".join(sentences) or "These are the instances proven within the time limit."
    found = [Card("What is proven optimal", ", ".join(counts), text, ("tables/bounds",))]
    if heuristics := [name for name in data.ranking if name not in solvers]:
        rows = frames["tables/optimality"]
        excess = rows["ratio"][rows["method"] == heuristics[0]].dropna() - 1
        if len(excess):
            span = " to ".join(dict.fromkeys(f"{x:.0%}" for x in (excess.min(), excess.max())))
            text = (
                f"That is the mean {data.response.name} of {method_name(heuristics[0])} at each "
                "size of shop, against the optimum or, without a proof, the best value found."
            )
            card = Card("How far from the optimum", f"{span} above", text, ("tables/optimality",))
            # A study of several solvers is about them, and one of a single solver about the rest.
            found.insert(len(solvers) > 1, card)
    return found


def windows(data: Data, frames: Frames) -> Card | None:
    """Say whether a wider time window lowers each method's mean."""
    if "statistics/windows" not in frames:
        return None
    pairs = frames["statistics/windows"].set_index(["method", "narrow", "wide"])
    differs, rises = pairs["p_holm"] < ALPHA, pairs["rank_biserial"]
    lowers = differs & (rises < 0) & ~(pairs["ratio_high"] >= 1)
    raises = differs & (rises > 0) & ~(pairs["ratio_low"] <= 1)
    answers, sentences = {}, []
    for method, values in data.by_window.items():
        means = values.mean()
        narrowest, best, widest = means.index[0], means.idxmin(), means.index[-1]
        helps = bool(lowers.get((method, narrowest, best), False))
        harms = bool(raises.get((method, best, widest), False))
        answers[method] = _WINDOW_ANSWERS[helps, harms]
        least, ends = amount(means.min()), [(narrowest, helps), (widest, harms)]
        against = listed(
            f"{amount(means[end])} at {level_name(end)}{'' if clear else ' (no clear difference)'}"
            for end, clear in ends
            if end != best
        )
        sentences.append(
            f"{method_name(method)} has its lowest mean {data.response.name}, {least}, "
            f"at a window of {level_name(best)}, against {against}."
        )
    answer = next(iter(answers.values()))
    if len(set(answers.values())) > 1:
        each = (f"{lower(x)} for {method_name(m)}" for m, x in list(answers.items())[:MOST_NAMED])
        answer = capital("; ".join(each))
    text, evidence = " ".join(sentences[:MOST_NAMED]), ("figures/windows", "statistics/windows")
    return Card("Does a wider time window help", answer, text, evidence)


# By whether the best window beats the narrowest, and whether it beats the widest.
_WINDOW_ANSWERS = {
    (True, False): "Yes",
    (True, True): "Up to a point",
    (False, True): "No, it harms",
    (False, False): "Not clearly",
}
