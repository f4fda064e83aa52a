"""The tables of a sweep: the response at each setting, which settings matter, and the winner."""

import itertools
import math
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

from batchshop.analysis import estimates, tuning
from batchshop.analysis.data import Data
from batchshop.analysis.models.strata import Error
from batchshop.analysis.ratios import Mean
from batchshop.analysis.significance import adjusted, f_test
from batchshop.analysis.table import Columns, Table, amount, fixed, p_value, percent, tabulate
from batchshop.analysis.tuning import Sweep
from batchshop.arrays import Floats
from batchshop.design.factors import spell

RESIDUAL = "Residual"
# A setting that is sampled from a range enters the model as a polynomial of at most this degree.
DEGREE = 3


def tables(data: Data) -> dict[str, Table]:
    """Return the tables that describe the study's sweeps, if it has any."""
    if not tuning.sweeps(data):
        return {}
    made = {"sweep": _curves_table(data), "sweep_effects": _effects_table(data)}
    return made | ({"sweep_best": _picks_table(data)} if tuning.split(data).held else {})


def curves(data: Data) -> pd.DataFrame:
    """Return the mean at each setting, and its ratio to the sweep's lowest, over all instances."""
    records = []
    for title, sweep in tuning.sweeps(data).items():
        lowest = data.arrays[str(data.values[list(sweep)].mean().idxmin())]
        records += [
            {"sweep": title, "method": name, "setting": tuning.in_words(settings)}
            | estimates.mean(data, name)
            | estimates.ratio(data, Mean(data.arrays[name]), Mean(lowest))
            for name, settings in sweep.items()
        ]
    return pd.DataFrame(records)


def effects(data: Data) -> pd.DataFrame:
    """Treat each sweep's settings as factors, and share out the variance between its means.

    A term is tested against how it varies from instance to instance. In a sample of ranges, chance
    correlates the settings, so it must also stand out from what the model leaves of the means.
    """
    frames = []
    for title, sweep in tuning.sweeps(data).items():
        values = np.transpose(
            [data.sample.means(x) for x in data.scaled(data.values[list(sweep)]).T]
        )
        frame = pd.DataFrame(_terms(sweep, values), columns=["term", "share", "df", "F", "p"])
        frame["p_adjusted"] = adjusted(frame["p"], "holm-sidak")
        frame.insert(0, "variant", title)
        frame["last"] = frame["term"] == RESIDUAL
        frames.append(frame.sort_values(["last", "share"], ascending=[True, False]))
    return pd.concat(frames, ignore_index=True).drop(columns="last")


def _terms(sweep: Sweep, values: Floats) -> list[dict[str, Any]]:
    """Return each term's share and test. `values` has a row a draw and a column a setting."""
    columns, is_grid = _design(sweep)
    values = values - values.mean(axis=1, keepdims=True)
    draws, means = len(values), values.mean(axis=0)
    total = means @ means if means @ means > 1e-20 else math.inf
    unexplained = _beyond(np.eye(len(means)), list(columns.values()))
    left = Error(float(((means @ unexplained) ** 2).sum()), unexplained.shape[1])
    records = []
    for term, own in columns.items():
        basis = _beyond(own, [x for other, x in columns.items() if not set(term) <= set(other)])
        df, sum_sq = basis.shape[1], float(((means @ basis) ** 2).sum())
        record = {"term": ":".join(term), "share": sum_sq / total, "df": df}
        if df and total < math.inf:
            errors = [Error.of((values - means) @ basis / math.sqrt(draws), (draws - 1) * df)]
            errors += [] if is_grid else [left]
            # A setting that does the same on every instance has no error, and a certain effect.
            errors = [each._replace(sum_sq=max(each.sum_sq, 1e-20 * total)) for each in errors]
            if all(each.df for each in errors):
                tests = (f_test(sum_sq, df, *each) for each in errors)
                record["F"], record["p"] = max(tests, key=lambda test: test[1])
        records.append(record)
    return records + [{"term": RESIDUAL, "share": left.sum_sq / total, "df": left.df}] * (
        left.df > 0
    )


def _design(sweep: Sweep) -> tuple[dict[tuple[str, ...], Floats], bool]:
    """Return the columns of each main effect and interaction, and whether the sweep is a grid."""
    keys, size = list(next(iter(sweep.values()))), len(sweep)
    given = {key: [settings[key] for settings in sweep.values()] for key in keys}
    codes = {key: pd.factorize(np.array(list(map(spell, given[key]))))[0] for key in keys}
    keys = [key for key in keys if codes[key].any()]
    is_grid = size == math.prod(codes[key].max() + 1 for key in keys)
    degree = max(1, min(DEGREE, size // (2 * len(keys) or 1)))
    columns: dict[tuple[str, ...], Floats] = {}
    for key in keys:
        count = codes[key].max() + 1
        if is_grid or count <= degree + 1 or any(type(x) not in (int, float) for x in given[key]):
            columns[key,] = linalg.helmert(count).T[codes[key]]
        else:  # ranks suit a range that was sampled evenly and one that was sampled by logarithm
            ranks = 2 * pd.Series(given[key]).rank().to_numpy() / (size + 1) - 1
            columns[key,] = np.polynomial.legendre.legvander(ranks, degree)[:, 1:].astype(float)
    pairs = list(itertools.combinations(keys, 2))
    if is_grid or sum(x.shape[1] for x in columns.values()) + len(pairs) <= size / 2:
        used = slice(None) if is_grid else slice(1)
        for first, second in pairs:
            product = columns[first,][:, used, None] * columns[second,][:, None, used]
            columns[first, second] = product.reshape(size, -1)
    return columns, is_grid


def _beyond(columns: Floats, others: list[Floats]) -> Floats:
    """Return an orthonormal basis of what some columns add to a constant and to the others."""
    known = linalg.orth(np.hstack([np.ones((len(columns), 1)), *others]), rcond=1e-9)
    basis, lengths, _ = linalg.svd(columns - known @ (known.T @ columns), full_matrices=False)
    return basis[:, lengths > 1e-9]


def _curves_table(data: Data) -> Table:
    columns: Columns = {"sweep": ("Variant", str), "setting": ("Setting", str)}
    columns |= estimates.mean_columns(data)
    columns |= {"ratio": ("Ratio to lowest", fixed), **estimates.RATIO_INTERVAL}
    note = (
        "Over all instances, those that picked the winner included. A ratio compares two settings "
        "on the same instances."
    )
    title, first = f"{data.response.title} at each swept setting", data.response.mean_column
    return tabulate(title, curves(data), columns, note, first=["setting", first])


def _effects_table(data: Data) -> Table:
    frame = effects(data)
    columns: Columns = {
        "variant": ("Variant", str),
        "term": ("Setting", str),
        "share": ("Share", percent),
        "p_adjusted": ("Adjusted p", p_value),
    }
    note = (
        f"A share is of the variance of mean {data.scale_name} between a sweep's settings, over "
        "all instances (Type II). The residual holds what main effects and pairs leave. The "
        "adjusted p is Holm and Šidák's."
    )
    shown = frame.assign(term=frame["term"].str.replace(":", " × "))
    return tabulate("Which swept settings matter", frame, columns, note, shown)


def _picks_table(data: Data) -> Table:
    found, (picking, held_out, rule, _) = tuning.sweeps(data), tuning.split(data)
    criteria = {title: tuning.criterion(data, sweep).response for title, sweep in found.items()}
    records = [
        {
            "sweep": title,
            "method": name,
            "setting": tuning.in_words(found[title][name]),
            "picked_by": criteria[title].key,
            "picked_on": len(picking.instances),
            "mean_when_picked": picking.values[name].mean(),
            "measured_on": len(held_out.instances),
        }
        | estimates.mean(held_out, name)
        for title, name in tuning.picked(data).items()
    ]
    columns: Columns = {
        "sweep": ("Variant", str),
        "setting": ("Best setting", str),
        "mean_when_picked": ("Mean when picked", amount),
        **estimates.mean_columns(data),
    }
    columns[data.response.mean_column] = (f"Mean {data.response.name} when measured", amount)
    named = " or ".join(dict.fromkeys(response.name for response in criteria.values()))
    note = f"{rule} The best has the lowest mean {named}. {estimates.scope(held_out)}".strip()
    first = ["setting", *estimates.mean_columns(data)]
    title = "The best setting of each sweep"
    return tabulate(title, pd.DataFrame(records), columns, note, first=first)
