"""Analysis of variance of the response: for each method, and as a split plot across the methods."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

from batchshop.analysis.data import ALIASED, Data
from batchshop.analysis.models.linear import Model
from batchshop.analysis.models.strata import Error, Strata, complete_draws
from batchshop.analysis.significance import adjusted, f_test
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
from batchshop.analysis.words import ERROR, NO_RESIDUAL, TESTED, method_name
from batchshop.arrays import Floats

_SHOWN: Columns = {
    "term": ("Term", str),
    "df": ("df", count),
    "sum_sq": ("Sum of squares", amount),
    "F": ("F", amount),
}
_P: Columns = {"p": ("p", p_value), "p_adjusted": ("Adjusted p", p_value)}
_STORED = ["term", "df", "sum_sq", "F", "p", "partial_eta_sq", "eta_sq", "note"]
_LEGEND = "df: degrees of freedom. The adjusted p is Holm and Šidák's, over the table's terms."
_ONE_LEVEL = "it has one level here"
_PAIRED = (
    "Instances of one draw have the same random jobs, so a term that compares them has its own "
    "part of the residual as its error: how that comparison varies from draw to draw."
)
_CLUSTERED = (
    "Failed runs left some draws incomplete, so each term's error is estimated with the draws as "
    "clusters."
)
_ALIASES = "This design cannot tell apart the terms joined by =, so they have one row."
_TYPE_II = (
    "The design is uneven, so the sums of squares are of Type II: each is what a term adds to all "
    "terms that do not contain it, and they need not add up to the total."
)


class Fit:
    """The model and the error strata of a study's results.

    `data` is the part of the results that they rest on, and `caveats` says in sentences what a
    reader of any table from this model should know. If failed runs have left draws incomplete,
    `data` has the complete ones, unless `whole` asks for all: the fit is then `clustered`.
    """

    def __init__(self, results: Data, whole: bool = False) -> None:
        complete = complete_draws(results)
        self.clustered = whole and len(complete.instances) < len(results.instances)
        self.results, self.data = results, results if whole else complete
        self.model, self.strata = Model(self.data.crossing), Strata(self.data)
        self.caveats = [_TYPE_II] * (not self.model.balanced) + [_CLUSTERED] * self.clustered

    def response(self, method: str) -> Floats:
        """Return a method's values on the model's scale, as one column."""
        return self.data.scaled(self.data.values[[method]])


def anova_tables(data: Data, methods: Sequence[str] | None = None) -> dict[str, Table]:
    """Return the ANOVA of some methods or of all, displayed in order of effect size."""
    fit, tables = Fit(data, whole=True), {}
    errors = ["Residual between draws"] * bool(fit.strata.within) + ["Residual"]
    columns: Columns = _SHOWN | _P
    columns |= {"partial_eta_sq": ("Partial η²", fixed), "eta_sq": ("Share of variance", percent)}
    note = (
        "Partial η² is a term's share of itself and its error. The residual holds the replicates, "
        "if any, and every interaction of three or more factors."
    )
    for method in methods or data.methods:
        frame = _tests(fit, fit.response(method), errors).drop(columns="epsilon")
        title = f"Analysis of variance of {data.scale_name} for {method_name(method)}"
        tables[method] = _table(fit, title, frame, columns, "partial_eta_sq", note)
    return tables


def without_values(data: Data, method: str) -> Table:
    """Return the table that stands for the ANOVA of a method whose runs failed."""
    row = {"term": "Residual", "df": 0, "note": "not estimable: too many runs failed"}
    columns: Columns = {"term": _SHOWN["term"], "note": ("Note", str)}
    title = f"Analysis of variance of {data.response.name} for {method_name(method)}"
    return tabulate(title, pd.DataFrame([row], columns=_STORED), columns)


def split_plot(data: Data) -> Table:
    """Test the factors between instances, and the method and method × factor within instances.

    The factors are fitted to the mean over the methods. Each orthonormal contrast of the methods
    is fitted as a response of its own, and their sums of squares add up, so that the model needs
    no column for each instance.
    """
    fit = Fit(data, whole=True)
    values, shared = data.scaled(fit.data.values), bool(fit.strata.within)
    methods = values.shape[1]
    errors = ["Error between draws"] * shared + ["Error between instances"]
    between = _tests(fit, values.sum(axis=1, keepdims=True) / np.sqrt(methods), errors)
    frames = [between.assign(stratum="between")]
    if methods > 1:
        errors = ["Error of methods between draws"] * shared + ["Error within instances"]
        contrasts = (values - values[:, :1]) @ linalg.helmert(methods).T
        frames.append(_tests(fit, contrasts, errors, of_methods=True).assign(stratum="within"))
    frame = pd.concat(frames, ignore_index=True)
    frame["epsilon"] = frame.pop("epsilon").round(12)
    tested = frame["sum_sq"].where(frame["note"] == TESTED)
    all_errors = frame.loc[frame["note"] == ERROR, "sum_sq"].sum()
    frame["generalised_eta_sq"] = tested / (tested + all_errors)
    columns: Columns = {"stratum": ("Stratum", str), **_SHOWN, "epsilon": ("ε", fixed), **_P}
    columns["generalised_eta_sq"] = ("Generalised η²", fixed)
    columns["eta_sq"] = ("Share of its stratum", percent)
    note = (
        "Within instances, p carries the Greenhouse–Geisser correction ε. Generalised η² is a "
        "term's share of itself and all errors."
    )
    title = f"Split-plot analysis of variance of {data.scale_name}"
    return _table(fit, title, frame, columns, "generalised_eta_sq", note)


def _tests(
    fit: Fit, responses: Floats, error_names: list[str], of_methods: bool = False
) -> pd.DataFrame:
    """Test each term against the error of its stratum, with the responses' squares summed.

    With `of_methods`, the responses are contrasts of the methods. Their mean is then the effect
    of the method, and each term is its interaction with the method.
    """
    model, strata, width = fit.model, fit.strata, responses.shape[1]
    residuals = model.residuals(responses)
    errors = {stratum: strata.error(stratum, model, residuals) for stratum in strata.all}
    df, sums = model.sums_of_squares(responses)

    def error_of(name: str) -> Error:
        """Return the error of a term, or of the mean if the name is empty."""
        stratum, size = strata.of(model.terms.get(name, ())), len(residuals)
        if not fit.clustered:
            return errors[stratum]
        basis = model.bases[name][model.cells] if name else np.full((size, 1), size**-0.5)
        return strata.clustered_error(stratum, errors[stratum].df, residuals, basis)

    total, terms = ((responses - responses.mean(axis=0)) ** 2).sum(), []
    if of_methods:
        effect = len(responses) * (responses.mean(axis=0) ** 2).sum()
        total, terms = total + effect, [("method", width, effect, error_of(""))]
    for name in model.terms:
        label = ALIASED.join("method:" * of_methods + alias for alias in name.split(ALIASED))
        terms.append((label, df[name] * width, sums.loc[name].sum(), error_of(name)))
    records = [
        {"term": name} | _test(n, sum_sq, error, total > 0) for name, n, sum_sq, error in terms
    ]
    records += [] if of_methods else _left_out(fit)
    pooled = [errors[()]]
    within = [errors[stratum] for stratum in strata.within]
    if fit.clustered:  # the strata overlap, so the residual is not divided
        error_names, left = error_names[-1:], len(residuals) - model.rank(model.terms) - 1
        pooled = [Error(float((residuals**2).sum()), left * width, np.nan)]
    elif within:
        pooled.append(Error(sum(x.sum_sq for x in within), sum(x.df for x in within), np.nan))
    records += [
        {"term": name, "note": ERROR} | error._asdict()
        for name, error in zip(error_names, pooled, strict=True)
    ]
    columns = [*_STORED, "epsilon", *["error_df", "error_sum_sq"] * bool(within)]
    frame = pd.DataFrame(records, columns=columns)
    shares = (frame["sum_sq"] / total).where(frame["df"] > 0) if total else np.nan
    return frame.assign(eta_sq=shares)


def _test(df: int, sum_sq: float, error: Error, varies: bool) -> dict[str, Any]:
    """Return one term's row of the table: its F test, or the reason why it has none."""
    row = {"df": df, "sum_sq": sum_sq, "epsilon": error.epsilon}
    row |= {"error_df": error.df, "error_sum_sq": error.sum_sq}
    if not varies:
        return row | {"note": "not estimable: the response never varies"}
    if not df:
        return row | {"note": "not estimable: these cells cannot tell it from other terms"}
    if not error.df:
        return row | {"note": "no test: no degrees of freedom are left for error; add a replicate"}
    if not error.sum_sq:
        return row | {"note": NO_RESIDUAL}
    statistic, p = f_test(sum_sq, df, *error)
    share = sum_sq / (sum_sq + error.sum_sq)
    return row | {"F": statistic, "p": p, "partial_eta_sq": share, "note": TESTED}


def _left_out(fit: Fit) -> list[dict[str, Any]]:
    """Return a row for each factor and interaction that the model lacks, with the reason."""
    reasons = {
        factor: "failed runs leave one level"
        if factor in fit.results.design.varying
        else _ONE_LEVEL
        for factor in fit.data.factors
        if factor not in fit.data.varying
    }
    return [
        {"term": term, "df": 0, "sum_sq": 0.0, "epsilon": 1.0, "note": f"not estimable: {reason}"}
        for term, reason in (reasons | fit.model.omitted).items()
    ]


def _table(
    fit: Fit, title: str, frame: pd.DataFrame, columns: Columns, size: str, note: str
) -> Table:
    """Correct the p-values, and display the terms by the column `size`, the largest first."""
    frame = frame.assign(p_adjusted=adjusted(frame["p"], "holm-sidak"))
    if not fit.model.balanced:
        frame["sum_sq_type"], title = "II", f"{title} (Type II)"
    if not frame["note"].isin([TESTED, ERROR]).all():
        columns = columns | {"note": ("Note", str)}
    notes = [_LEGEND, note, *fit.caveats, *[_PAIRED] * bool(fit.strata.within)]
    notes += [_ALIASES] * bool(frame["term"].str.contains(ALIASED).any())
    shown = frame.sort_values(size, ascending=False, kind="stable")
    shown = shown.assign(term=shown["term"].map(fit.data.term_name))
    return tabulate(title, frame, columns, " ".join(notes), shown, ["term", size, "p_adjusted"])
