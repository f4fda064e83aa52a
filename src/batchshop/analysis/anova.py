"""Analysis of variance of log(1 + TWT): for each method, and split-plot across the methods."""

import numpy as np
import pandas as pd
from scipy import linalg, stats

from batchshop.analysis.data import Data
from batchshop.analysis.model import Fit, Model, response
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

TESTED = "tested"
ERROR = "error term, so it has no test"
_SHOWN: Columns = {
    "term": ("Term", str),
    "df": ("df", count),
    "sum_sq": ("Sum of squares", amount),
    "F": ("F", amount),
}


def anova_tables(data: Data) -> dict[str, Table]:
    """The ANOVA of each method, displayed in order of effect size."""
    data = data.first_reading
    model = Model(data)
    tables = {}
    for method in data.methods:
        fit = model.fit(response(data.twt[method]))
        frame = _tests(fit.terms, fit.residual_df, fit.residual_sum_sq, "Residual")
        frame = _with_left_out(frame, data, model)
        columns: Columns = _SHOWN | {
            "p": ("p", p_value),
            "partial_eta_sq": ("Partial η²", fixed),
            "eta_sq": ("Share of variance", percent),
        }
        title = f"ANOVA of log(1 + TWT) for {method}"
        tables[method] = _table(title, frame, columns, "partial_eta_sq", _residual_note(fit))
    return tables


def split_plot(data: Data) -> Table:
    """Factors against the error between instances; method and method × factor against that within.

    Each orthonormal contrast of the methods is fitted as a response of its own, and their sums of
    squares add up. No column for an instance is ever built.
    """
    model, values = Model(data), response(data.twt)
    methods = values.shape[1]
    fit = model.fit(values.sum(axis=1) / np.sqrt(methods))
    between = _tests(fit.terms, fit.residual_df, fit.residual_sum_sq, "Error between instances")
    strata = [_with_left_out(between, data, model).assign(stratum="between", epsilon=1.0)]
    if methods > 1:
        strata.append(_within(model, (values - values[:, :1]) @ linalg.helmert(methods).T))
    frame = pd.concat(strata, ignore_index=True)
    errors = frame.loc[frame["note"] == ERROR, "sum_sq"].sum()
    tested = frame["sum_sq"].where(frame["note"] == TESTED)
    frame["generalised_eta_sq"] = tested / (tested + errors)
    columns: Columns = {"stratum": ("Stratum", str), **_SHOWN} | {
        "epsilon": ("ε", fixed),
        "p": ("p", p_value),
        "generalised_eta_sq": ("Generalised η²", fixed),
    }
    note = "Within instances, p carries the Greenhouse–Geisser correction ε."
    title = "Split-plot ANOVA of log(1 + TWT)"
    return _table(title, frame, columns, "generalised_eta_sq", note)


def diagnostics(data: Data) -> Table:
    """How far each method's residuals are from normal with a constant variance."""
    model, records = Model(data), []
    for method in data.methods:
        values = response(data.twt[method])
        residuals = model.fit(values).residuals
        fitted = values - residuals
        low, high = residuals[fitted <= np.median(fitted)], residuals[fitted > np.median(fitted)]
        record = {"method": method, "zero_share": (values == 0).mean()}
        if residuals.any():
            record |= {
                "r_squared": 1 - residuals.var() / values.var(),
                "skewness": stats.skew(residuals),
                "excess_kurtosis": stats.kurtosis(residuals),
            }
        if model.order and low.any() and high.any():
            record["spread_ratio"] = np.sqrt((high**2).mean() / (low**2).mean())
        records.append(record)
    columns: Columns = {
        "method": ("Method", str),
        "zero_share": ("TWT is 0", percent),
        "r_squared": ("R²", fixed),
        "skewness": ("Skewness", fixed),
        "excess_kurtosis": ("Excess kurtosis", fixed),
        "spread_ratio": ("Spread, high ÷ low", fixed),
    }
    note = (
        "Normal residuals of constant variance have skewness 0, excess kurtosis 0, and the same "
        "spread above the median fitted value as below it. A blank means that the model leaves no "
        "residual, or has no term to split them by."
    )
    return tabulate(
        "Residuals of the ANOVA", pd.DataFrame(records, columns=list(columns)), columns, note
    )


def _within(model: Model, contrasts: np.ndarray) -> pd.DataFrame:
    fits = [model.fit(np.ascontiguousarray(column)) for column in contrasts.T]
    crossed = pd.concat([fit.terms for fit in fits]).groupby(level=0, sort=False).sum()
    main = {"df": len(fits), "sum_sq": len(contrasts) * (contrasts.mean(axis=0) ** 2).sum()}
    terms = pd.concat([pd.DataFrame(main, ["method"]), crossed.add_prefix("method:", axis=0)])
    residuals = np.array([fit.residuals for fit in fits])
    products = residuals @ residuals.T
    error = np.trace(products)
    epsilon = error**2 / (len(fits) * (products**2).sum()) if error else 1.0
    error_df = fits[0].residual_df * len(fits)
    frame = _tests(terms, error_df, error, "Error within instances", epsilon)
    return frame.assign(stratum="within", epsilon=epsilon)


def _tests(
    terms: pd.DataFrame, error_df: int, error: float, error_name: str, epsilon: float = 1.0
) -> pd.DataFrame:
    """F tests of the terms against one error, which comes last."""
    frame = terms.rename_axis("term").reset_index()
    total = frame["sum_sq"].sum() + error
    frame = frame.assign(F=np.nan, p=np.nan, partial_eta_sq=np.nan, eta_sq=np.nan, note=TESTED)
    if not total:
        frame["note"] = "not estimable: the response never varies"
    elif not error_df:
        frame["note"] = "no test: no degrees of freedom are left for error; add a replicate"
    elif not error:
        frame["note"] = "no test: the model leaves no residual"
    else:
        frame["F"] = frame["sum_sq"] / frame["df"] / (error / error_df)
        frame["p"] = stats.f.sf(frame["F"], frame["df"] * epsilon, error_df * epsilon)
        frame["partial_eta_sq"] = frame["sum_sq"] / (frame["sum_sq"] + error)
    last = pd.DataFrame([{"term": error_name, "df": error_df, "sum_sq": error, "note": ERROR}])
    frame = pd.concat([frame, last], ignore_index=True)
    return frame.assign(eta_sq=frame["sum_sq"] / total) if total else frame


def _with_left_out(frame: pd.DataFrame, data: Data, model: Model) -> pd.DataFrame:
    """Add, before the error, a row that gives the reason for each term that the model lacks."""
    reasons = {
        factor: "it has one level here" if factor not in data.varying else model.omitted
        for factor in data.factors
        if factor not in set(frame["term"])
    }
    if model.order == 1:
        reasons["interactions"] = model.omitted
    rows = [
        pd.DataFrame([{"term": term, "df": 0, "sum_sq": 0.0, "note": f"not estimable: {reason}"}])
        for term, reason in reasons.items()
    ]
    return pd.concat([frame.iloc[:-1], *rows, frame.iloc[-1:]], ignore_index=True)


def _residual_note(fit: Fit) -> str:
    if not fit.residual_df:
        return ""
    return (
        "The residual holds the replicates, if any, and every interaction of three or more factors."
    )


def _table(title: str, frame: pd.DataFrame, columns: Columns, size: str, note: str) -> Table:
    if not frame["note"].isin([TESTED, ERROR]).all():
        columns = columns | {"note": ("Note", str)}
    shown = frame.sort_values(size, ascending=False, kind="stable")
    shown = shown.assign(term=shown["term"].str.replace(":", " × "))
    return tabulate(title, frame, columns, note, shown)
