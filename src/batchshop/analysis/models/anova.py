"""Analysis of variance of the response: for each method, and split-plot across the methods."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from batchshop.analysis.data import ALIASED, Data
from batchshop.analysis.models.model import Model, Stratum
from batchshop.analysis.table import (
    Columns,
    Table,
    amount,
    count,
    fixed,
    p_value,
    percent,
    tabulate,
)
from batchshop.analysis.words import method_name
from batchshop.arrays import Floats

TESTED = "tested"
ERROR = "error term, so it has no test"
_SHOWN: Columns = {
    "term": ("Term", str),
    "df": ("df", count),
    "sum_sq": ("Sum of squares", amount),
    "F": ("F", amount),
}
_IRREGULAR = "the instances are not a balanced factorial"
_DF = "df: degrees of freedom."
_PAIRED = (
    "Instances of one draw have the same random jobs, so a term that compares them is tested "
    "against its own part of the residual: how that comparison varies from draw to draw."
)
_ALIASES = "This fraction cannot tell apart the terms joined by =, so they have one row."


def anova_tables(data: Data) -> dict[str, Table]:
    """The ANOVA of each method, displayed in order of effect size."""
    model, tables = Model(data), {}
    names = ["Residual between draws"] * model.shares_draws + ["Residual"]
    columns: Columns = _SHOWN | {
        "p": ("p", p_value),
        "partial_eta_sq": ("Partial η²", fixed),
        "eta_sq": ("Share of variance", percent),
    }
    note = (
        f"{_DF} Partial η² is a term's share of itself and its error. The residual holds the "
        "replicates, if any, and every interaction of three or more factors."
    )
    for method in data.methods:
        strata = model.fit(data.scaled(data.values[method]))
        frame = _with_left_out(_tests([[each] for each in strata], names), data, model)
        title = f"Analysis of variance of {data.scale_name} for {method_name(method)}"
        tables[method] = _table(data, title, frame, columns, "partial_eta_sq", note)
    return tables


def split_plot(data: Data) -> Table:
    """Factors against the error between instances; method and method × factor against that within.

    Each orthonormal contrast of the methods is fitted as a response of its own, and their sums of
    squares add up. No column for an instance is ever built.
    """
    model, values = Model(data), data.scaled(data.values)
    methods = values.shape[1]
    strata = [[each] for each in model.fit(values.sum(axis=1) / np.sqrt(methods))]
    names = ["Error between draws"] * model.shares_draws + ["Error between instances"]
    frame = _with_left_out(_tests(strata, names), data, model).assign(stratum="between")
    if methods > 1:
        within = _within(model, (values - values[:, :1]) @ _contrasts(methods))
        frame = pd.concat([frame, within.assign(stratum="within")], ignore_index=True)
    frame["epsilon"] = frame.pop("epsilon").fillna(1.0).round(12)
    errors = frame.loc[frame["note"] == ERROR, "sum_sq"].sum()
    tested = frame["sum_sq"].where(frame["note"] == TESTED)
    frame["generalised_eta_sq"] = tested / (tested + errors)
    columns: Columns = {"stratum": ("Stratum", str), **_SHOWN} | {
        "epsilon": ("ε", fixed),
        "p": ("p", p_value),
        "generalised_eta_sq": ("Generalised η²", fixed),
    }
    note = (
        f"{_DF} Within instances, p carries the Greenhouse–Geisser correction ε. Generalised η² is "
        "a term's share of itself and all errors."
    )
    title = f"Split-plot analysis of variance of {data.scale_name}"
    return _table(data, title, frame, columns, "generalised_eta_sq", note)


def lack_of_fit(data: Data) -> Table:
    """What each method's model leaves out, against the spread between replicates."""
    model, records = Model(data), []
    names = ["between draws", "within draws"] if model.shares_draws else ["all"]
    for method in data.methods:
        strata = model.fit(data.scaled(data.values[method]))
        total = sum(each.terms["sum_sq"].sum() + each.sum_sq for each in strata)
        for name, stratum in zip(names, strata, strict=True):
            pure, df = float(stratum.pure @ stratum.pure), stratum.df - stratum.pure_df
            missed = float(((stratum.residuals - stratum.pure) ** 2).sum()) if df else 0.0
            record = {"method": method, "stratum": name, "df": df, "sum_sq": missed}
            record |= {"pure_df": stratum.pure_df, "pure_sum_sq": pure}
            if not model.regular:
                record["note"] = f"no test: {_IRREGULAR}"
            elif not stratum.pure_df:
                record["note"] = "no test: it takes replicates"
            elif not df:
                record["note"] = "no test: the model fits every cell's mean"
            elif not pure:
                record["note"] = "no test: the replicates never differ"
            else:
                size = missed / df / (pure / stratum.pure_df)
                record |= {"F": size, "p": special.fdtrc(df, stratum.pure_df, size)}
                record |= {"share": missed / total, "note": TESTED}
            records.append(record)
    columns: Columns = {
        "method": ("Method", method_name),
        "stratum": ("Stratum", str),
        "df": ("df", count),
        "sum_sq": ("Sum of squares", amount),
        "pure_df": ("df of replicates", count),
        "pure_sum_sq": ("Sum of squares of replicates", amount),
        "F": ("F", amount),
        "p": ("p", p_value),
        "share": ("Share of variance", percent),
        "note": ("Note", str),
    }
    frame = pd.DataFrame(records, columns=list(columns))
    if not model.shares_draws:
        del columns["stratum"]
    if (frame["note"] == TESTED).all():
        del columns["note"]
    note = (
        f"{_DF} A small p says that three or more factors interact; the share says how much "
        "the model misses by leaving that out."
    )
    return tabulate(f"Lack of fit of the model of {data.scale_name}", frame, columns, note)


def residuals_of(data: Data, method: str) -> tuple[Any, Any]:
    """The fitted values, on the model's scale, and the residuals."""
    values = data.values[method].to_numpy()
    residuals = sum(each.residuals for each in Model(data).fit(data.scaled(values)))
    return (np.log1p(values) if data.logarithmic else values) - residuals, residuals


def diagnostics(data: Data) -> Table:
    """How far each method's residuals are from normal with a constant variance."""
    records = []
    for method, values in data.values.items():
        fitted, residuals = residuals_of(data, str(method))
        low, high = residuals[fitted <= np.median(fitted)], residuals[fitted > np.median(fitted)]
        record = {"method": method, "zero_share": (values == 0).mean()}
        if residuals.any():
            standard = (residuals - residuals.mean()) / residuals.std()
            record |= {
                "r_squared": 1 - residuals.var() / data.scaled(values).var(),
                "skewness": (standard**3).mean(),
                "excess_kurtosis": (standard**4).mean() - 3,
            }
        if data.varying and data.crossing.words is not None and low.any() and high.any():
            record["spread_ratio"] = np.sqrt((high**2).mean() / (low**2).mean())
        records.append(record)
    columns: Columns = {
        "method": ("Method", method_name),
        "zero_share": (f"{data.response.title} is 0", percent),
        "r_squared": ("Variance explained", fixed),
        "skewness": ("Skewness", fixed),
        "excess_kurtosis": ("Excess kurtosis", fixed),
        "spread_ratio": ("Spread, high ÷ low", fixed),
    }
    note = (
        "Normal residuals of constant variance have skewness 0, excess kurtosis 0, and the same "
        "spread above the median fitted value as below it. A blank means that the model leaves no "
        "residual, or has no term to split them by."
    )
    frame = pd.DataFrame(records, columns=list(columns))
    return tabulate(f"Residuals of the model of {data.scale_name}", frame, columns, note)


def _contrasts(methods: int) -> np.ndarray:
    """Orthonormal columns, each of which sums to 0."""
    return np.linalg.qr(np.ones((methods, 1)), "complete")[0][:, 1:]


def _within(model: Model, contrasts: np.ndarray) -> pd.DataFrame:
    fits = [model.fit(np.ascontiguousarray(column)) for column in contrasts.T]
    for fit, mean in zip(fits, contrasts.mean(axis=0), strict=True):
        for index, stratum in enumerate(fit):
            terms = stratum.terms.rename(
                lambda term: "method:" + term.replace(ALIASED, f"{ALIASED}method:")
            )
            if not index:
                main = pd.DataFrame({"df": 1, "sum_sq": len(contrasts) * mean**2}, ["method"])
                terms = pd.concat([main, terms])
            fit[index] = stratum._replace(terms=terms)
    names = ["Error of methods between draws"] * model.shares_draws + ["Error within instances"]
    return _tests([list(each) for each in zip(*fits, strict=True)], names)


def _tests(strata: list[list[Stratum]], error_names: list[str]) -> pd.DataFrame:
    """F tests in each stratum, summed over its responses. The errors come last."""
    total = sum(part.terms["sum_sq"].sum() + part.sum_sq for parts in strata for part in parts)
    frames, errors = [], []
    for parts, name in zip(strata, error_names, strict=True):
        residuals = np.array([part.residuals for part in parts]).T
        error, error_df, epsilon = _error(residuals, len(parts), parts[0].df)
        frame = sum((part.terms for part in parts[1:]), parts[0].terms)
        frame = frame.rename_axis("term").reset_index()
        own = [
            _error(np.hstack([e.spread for e in each]), each[0].contrasts * len(each), each[0].df)
            for each in zip(*(part.errors for part in parts), strict=True)
        ]
        against = np.reshape(own or [(error, error_df, epsilon)] * len(frame), (-1, 3)).T
        frame = _tested(frame, against, varies=total > 0)
        shares = frame["sum_sq"] / (frame["sum_sq"] + error)
        frame["partial_eta_sq"] = shares.where(frame["note"] == TESTED)
        if len(strata) > 1:
            frame = frame.assign(error_df=against[1], error_sum_sq=against[0])
        frames.append(frame)
        errors.append(
            {"term": name, "df": error_df, "sum_sq": error, "note": ERROR, "epsilon": epsilon}
        )
    frame = pd.concat([*frames, pd.DataFrame(errors)], ignore_index=True)
    return frame.assign(eta_sq=frame["sum_sq"] / total) if total else frame


def _error(spread: Floats, contrasts: int, df: int) -> tuple[float, int, float]:
    """The sum of squares of some contrasts, their df, and Greenhouse and Geisser's ε."""
    products = spread.T @ spread
    error = float(np.trace(products))
    return error, df * contrasts, error**2 / (contrasts * (products**2).sum()) if error else 1.0


def _tested(terms: pd.DataFrame, errors: Floats, varies: bool) -> pd.DataFrame:
    """The F test of each term against its error, or the reason why it has none."""
    error, df, epsilon = errors
    reasons = {
        "not estimable: the response never varies": np.full(len(terms), not varies),
        "no test: no degrees of freedom are left for error; add a replicate": df == 0,
        "no test: the model leaves no residual": error == 0,
    }
    note = np.select(list(reasons.values()), list(reasons), TESTED)
    size = terms["sum_sq"] / terms["df"] / (np.where(note == TESTED, error, np.nan) / df)
    p = special.fdtrc(terms["df"] * epsilon, df * epsilon, size)
    return terms.assign(
        F=size, p=p, partial_eta_sq=np.nan, eta_sq=np.nan, note=note, epsilon=epsilon
    )


def _with_left_out(frame: pd.DataFrame, data: Data, model: Model) -> pd.DataFrame:
    """Add, before the errors, a row that gives the reason for each factor that the model lacks."""
    rows = [
        pd.DataFrame([{"term": factor, "df": 0, "sum_sq": 0.0, "note": f"not estimable: {reason}"}])
        for factor in data.factors
        if factor not in data.varying or not model.regular
        for reason in [_IRREGULAR if factor in data.varying else "it has one level here"]
    ]
    errors = frame["note"] == ERROR
    return pd.concat([frame[~errors], *rows, frame[errors]], ignore_index=True)


def _table(
    data: Data, title: str, frame: pd.DataFrame, columns: Columns, size: str, note: str
) -> Table:
    if "epsilon" not in columns:
        frame = frame.drop(columns="epsilon")
    if not frame["note"].isin([TESTED, ERROR]).all():
        columns = columns | {"note": ("Note", str)}
    if data.sample.size < len(data.instances):
        note += f" {_PAIRED}"
    if frame["term"].str.contains(ALIASED).any():
        note += f" {_ALIASES}"
    shown = frame.sort_values(size, ascending=False, kind="stable")
    shown = shown.assign(term=shown["term"].map(data.term_name))
    return tabulate(title, frame, columns, note, shown)
