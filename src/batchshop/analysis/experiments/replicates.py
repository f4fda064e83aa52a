"""How large a study must be to know each ratio of two methods within ±1%."""

import itertools
import math
from bisect import bisect_left

import pandas as pd

from batchshop.analysis import estimates, tuning
from batchshop.analysis.data import Data
from batchshop.analysis.ratios import Ratio
from batchshop.analysis.table import Columns, Table, count, fixed, percent, tabulate
from batchshop.analysis.words import counted, method_name

PRECISION = 0.01


def table(data: Data) -> Table | None:
    """Store the size that each pair of methods needs, and display the pairs with the best.

    With a sweep, the methods are compared on the held-out half, so a study needs twice the size.
    """
    if len(data.methods) < 2:
        return None
    generated = data.designed or bool(data.outline.generator)
    unit = "replicate" if generated else "instance"
    now = data.instances["replicate"].nunique() if generated else len(data.instances)
    swept = bool(tuning.sweeps(data))
    held_out = tuning.split(data).held_out if swept else data
    records = []
    for base, method in itertools.combinations(data.ranking, 2):
        estimate = data.ratio(method, base)
        measured = held_out.ratio(method, base) if swept else estimate
        size = needed(estimate, now, data.sample.strata is not None)
        records.append(
            {"method": method, "base": base, "ratio": measured.value}
            | {"half_width": _half_width(measured)}
            | {f"{unit}s": now, f"{unit}s_needed": size and size * (2 if swept else 1)}
        )
    frame = pd.DataFrame(records).astype({f"{unit}s_needed": "Int64"})
    winners = tuning.winners(data)
    shown = frame[(frame["base"] == winners.ranking[0]) & frame["method"].isin(winners.methods)]
    columns: Columns = {
        "method": ("Method", method_name),
        "base": ("Against", method_name),
        "ratio": ("Ratio", fixed),
        "half_width": ("Interval now, ±", percent),
        f"{unit}s_needed": (f"{unit.capitalize()}s for ±{PRECISION:.0%}", count),
    }
    notes = [
        f"The study has {counted(now, unit)}. The estimate assumes that the spread stays as it is."
    ]
    if winners is not data:
        del columns["ratio"]
        notes.append(
            f"Half of the {unit}s pick a sweep's setting, and these figures allow for that."
        )
    if generated and now == 1:
        notes.append("With one replicate, that spread has the factors' effects, so it errs high.")
    notes += [estimates.BLANKS] * bool(shown["half_width"].isna().any())
    title = f"{unit.capitalize()}s needed to know each ratio within ±{PRECISION:.0%}"
    return tabulate(title, frame, columns, " ".join(notes), shown, ["method", f"{unit}s_needed"])


def needed(estimate: Ratio, now: int, within_cells: bool) -> int | None:
    """Return the fewest replicates, from 2, that would give a ratio within `PRECISION`.

    The error falls with the root of the replicates, and its degrees of freedom grow with them.
    """
    if math.isnan(estimate.error):
        return None

    def enough(then: int) -> bool:
        df = (
            estimate.df * (then - 1) / (now - 1)
            if within_cells
            else (estimate.df + 1) * then / now - 1
        )
        error, unseen = estimate.error * math.sqrt(now / then), estimate.unseen * now / then
        return (
            _half_width(estimate._replace(error=error, df=max(df, 1), unseen=unseen)) <= PRECISION
        )

    return bisect_left(range(10**15), True, lo=2, key=enough)


def _half_width(ratio: Ratio) -> float:
    low, high = ratio.interval()
    return math.sqrt(high / low) - 1 if low else math.inf
