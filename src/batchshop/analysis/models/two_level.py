"""Signed effects of a two-level design, full or fractional."""

import itertools
import math

import numpy as np
import pandas as pd
from scipy import special

from batchshop.analysis.data import Data
from batchshop.analysis.factorial import contrasts
from batchshop.analysis.models.model import Model, Term, term_key
from batchshop.analysis.ranks import benjamini_hochberg
from batchshop.analysis.ratios import ALPHA, margin
from batchshop.analysis.table import Columns, Table, fixed, p_value, tabulate
from batchshop.analysis.words import level_name, lower, method_name
from batchshop.arrays import Floats

SHOWN = 15
# With more factors than this, only the effects of up to three factors are listed.
MOST_LISTED_IN_FULL = 10
LENTH = "Lenth's method"


def applies(data: Data) -> bool:
    """Factors of more levels may be crossed with a fraction; its effects are means over them."""
    crossing = data.crossing
    two_each = set(crossing.counts.values()) == {2}
    fraction = crossing.full != data.varying
    return (two_each or fraction) and crossing.words is not None and len(crossing.basic) > 1


def effects_table(data: Data) -> Table:
    frame = effects(data)
    best = frame[frame["method"] == data.ranking[0]]
    columns: Columns = {
        "term": ("Term", str),
        "effect": ("Effect", fixed),
        "low": ("95% low", fixed),
        "high": ("95% high", fixed),
        "p": ("p", p_value),
        "p_adjusted": ("Adjusted p", p_value),
    }
    note = (
        f"An effect is the change in mean {data.scale_name} from the low level to the high; a row "
        f"of aliased terms has the sign of its first. The error comes from {best['error'].iloc[0]}."
        f" The adjusted p is Benjamini and Hochberg's: of {len(best):,} effects, "
        f"{best['discovery'].sum():,} stand at a false discovery rate of {ALPHA:.0%}, where "
        f"{(best['p'] < ALPHA).sum():,} would without it. A blank p means that the error is 0 or "
        "unknown."
    )
    for factor in data.crossing.words or {}:
        low, high = data.levels(factor)
        if isinstance(low, str | bool):
            named = lower(data.label(factor))
            note += f" For {named}, low is {level_name(low)} and high is {level_name(high)}."
    shown = best.head(SHOWN).assign(term=best["term"].head(SHOWN).map(data.term_name))
    title = f"The largest effects for {method_name(data.ranking[0])}"
    return tabulate(title, frame, columns, note, shown)


def effects(data: Data) -> pd.DataFrame:
    """Each method's effects, largest first, with errors from the replicates or by Lenth's way."""
    model, crossing = Model(data), data.crossing
    terms = _terms(data)
    words, cells = np.array(list(terms)), crossing.cells(crossing.basic)
    # A fraction's generators may be negative, which the sign of a term's first instance shows.
    start = contrasts(np.eye(1, 1 << len(crossing.basic), cells[0])[0])[words]
    first = {name: 2 * int(code[0]) - 1 for name, code in crossing.codes.items()}
    signs = start * [math.prod(first[name] for name in each[0]) for each in terms.values()]
    within = np.array([model.within_draws(each[0]) for each in terms.values()])
    frames = []
    for method in data.methods:
        values = data.scaled(data.values[method])
        sizes = signs * contrasts(np.bincount(cells, values))[words] / (len(values) / 2)
        error, df = np.full(len(sizes), np.nan), np.ones(len(sizes))
        strata = model.fit(values)
        df_of_draws = strata[0].pure_df
        for index, stratum in enumerate(strata):
            own, replicated = within == index, stratum.pure_df > 0
            if replicated and index:
                # A rule costs more on some jobs than on others, so each effect has its own error.
                for place, (term, *_) in enumerate(terms.values()):
                    if own[place]:
                        spread = 2 * data.sample.means(crossing.signs(term) * stratum.pure)
                        error[place] = math.sqrt(spread @ spread / df_of_draws / len(spread))
                df[own] = df_of_draws
            elif replicated:
                variance = stratum.pure @ stratum.pure / stratum.pure_df
                error[own], df[own] = 2 * math.sqrt(variance / len(values)), stratum.pure_df
            elif own.sum() >= 3:
                error[own], df[own] = pseudo_standard_error(sizes[own]), own.sum() / 3
        known = error > 1e-12 * np.ptp(values)
        p, adjusted = np.full((2, len(sizes)), np.nan)
        p[known] = 2 * special.stdtr(df[known], -np.abs(sizes[known]) / error[known])
        adjusted[known] = benjamini_hochberg(p[known])
        frame = pd.DataFrame(
            {
                "method": method,
                "term": list(map(term_key, terms.values())),
                "effect": sizes,
                "low": sizes - margin(error, df),
                "high": sizes + margin(error, df),
                "p": p,
                "error": "the replicates" if replicated else LENTH,
                "p_adjusted": adjusted,
                "discovery": adjusted < ALPHA,
            }
        )
        frames.append(frame.sort_values("effect", key=np.abs, ascending=False, kind="stable"))
    return pd.concat(frames, ignore_index=True)


def pseudo_standard_error(sizes: Floats) -> float:
    """Lenth's estimate, from the effects that are too small to be real."""
    sizes = np.abs(sizes)
    small = sizes[sizes < 2.5 * 1.5 * np.median(sizes)]
    return 1.5 * float(np.median(small)) if len(small) else 0.0


def _terms(data: Data) -> dict[int, list[Term]]:
    """Each contrast with its shortest terms, and with every alias of one or two factors."""
    crossing, found = data.crossing, dict[int, list[Term]]()
    factors, basic = list(crossing.words or {}), crossing.basic
    for order in range(1, (len(basic) if len(factors) <= MOST_LISTED_IN_FULL else 3) + 1):
        for term in itertools.combinations(factors, order):
            aliases = found.setdefault(crossing.word(term)[0], [])
            if order <= 2 or not aliases or len(aliases[0]) == order:
                aliases.append(term)
    if len(basic) <= MOST_LISTED_IN_FULL:
        for word in range(1 << len(basic)):
            term = tuple(name for bit, name in enumerate(basic[::-1]) if word >> bit & 1)
            found.setdefault(word, [term[::-1]])
    return {word: found[word] for word in sorted(found) if word}
