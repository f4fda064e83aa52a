"""Methods compared instance by instance."""

import itertools
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.stats.multitest import multipletests

from batchshop.analysis.data import Data
from batchshop.analysis.model import response
from batchshop.analysis.ratios import Mean, ratio_of
from batchshop.analysis.table import (
    Columns,
    Table,
    amount,
    count,
    fixed,
    p_value,
    percent,
    ratio,
    tabulate,
)
from batchshop.arrays import Floats

# Two values of log(1 + TWT) that agree to this many decimals are a tie.
TIE_DECIMALS = 9
_INTERVAL: Columns = {"low": ("95% low", fixed), "high": ("95% high", fixed)}
_BLANKS = "A blank means a mean of 0, or too few instances."


def ranking(data: Data) -> Table:
    """Each method against the one of lowest mean TWT."""
    scores = _scores(data)
    ranks = stats.rankdata(scores, axis=1)
    best = scores.eq(scores.min(axis=1), axis=0)
    records = [
        {
            "method": method,
            "mean_twt": data.twt[method].mean(),
            **_ratio(data, method, data.ranking[0]),
            "mean_rank": ranks[:, data.methods.index(method)].mean(),
            "best_share": best[method].mean(),
        }
        for method in data.ranking
    ]
    columns: Columns = {
        "method": ("Method", str),
        "mean_twt": ("Mean TWT", amount),
        "ratio": ("Ratio to best", fixed),
        **_INTERVAL,
        "mean_rank": ("Mean rank", amount),
        "best_share": ("Best or tied on", percent),
    }
    frame = pd.DataFrame(records)
    return tabulate("The methods, best first", frame, columns, _BLANKS * _has_blank(frame))


def friedman(data: Data) -> Table:
    """Whether the methods' ranks within an instance differ at all."""
    scores = _scores(data).to_numpy()
    instances, methods = scores.shape
    record: dict[str, Any] = {"instances": instances, "df": methods - 1}
    if methods < 3:
        record["note"] = "no test: it takes three methods"
    elif (scores == scores[:, :1]).all():
        record["note"] = "no test: the methods tie on every instance"
    else:
        test = stats.friedmanchisquare(*scores.T)
        concordance = test.statistic / (instances * (methods - 1))
        record |= {"chi_sq": test.statistic, "p": test.pvalue, "kendall_w": concordance}
        record["note"] = "tested"
    columns: Columns = {
        "instances": ("Instances", count),
        "chi_sq": ("χ²", amount),
        "df": ("df", count),
        "p": ("p", p_value),
        "kendall_w": ("Kendall's W", fixed),
        "note": ("Note", str),
    }
    return tabulate("Friedman test", pd.DataFrame([record], columns=list(columns)), columns)


def pairs(data: Data) -> Table:
    """Every pair of methods: counts, the ratio of means, and Wilcoxon's signed-rank test."""
    scores, records = _scores(data), []
    for first, second in itertools.combinations(data.ranking, 2):
        lead = (scores[second] - scores[first]).to_numpy()
        records.append(
            {
                "first": first,
                "second": second,
                "wins": (lead > 0).sum(),
                "ties": (lead == 0).sum(),
                "losses": (lead < 0).sum(),
                **_ratio(data, second, first),
                **_wilcoxon(lead[lead != 0]),
            }
        )
    columns: Columns = {
        "first": ("First", str),
        "second": ("Second", str),
        "wins": ("First wins", count),
        "ties": ("Ties", count),
        "losses": ("First loses", count),
        "ratio": ("Second ÷ first", fixed),
        **_INTERVAL,
        "rank_biserial": ("Rank-biserial r", fixed),
        "p_holm": ("p, Holm", p_value),
    }
    frame = pd.DataFrame(records, columns=[*columns, "p"])
    if records:
        frame["p_holm"] = multipletests(frame["p"], method="holm")[1]
    note = "Wilcoxon's test is on the differences in log(1 + TWT), without the ties."
    return tabulate(
        "Pairs of methods", frame, columns, f"{note} {_BLANKS * _has_blank(frame)}".strip()
    )


def performance_ratios(data: Data) -> pd.DataFrame:
    """Each TWT over the instance's best. Where that is 0, a tie has 1 and the rest have ∞."""
    best = data.twt.min(axis=1)
    ratios = data.twt.div(best.where(best > 0), axis=0)
    return ratios.fillna(np.inf).mask(data.twt == 0, 1.0)


def _scores(data: Data) -> pd.DataFrame:
    return pd.DataFrame(response(data.twt).round(TIE_DECIMALS), columns=data.methods)


def _ratio(data: Data, method: str, base: str) -> dict[str, float]:
    low, high = ratio_of([Mean(data.twt[method])], [Mean(data.twt[base])], data.strata).interval()
    return {
        "ratio": ratio(data.twt[method].mean(), data.twt[base].mean()),
        "low": low,
        "high": high,
    }


def _wilcoxon(differences: Floats) -> dict[str, float]:
    if not len(differences):
        return {"rank_biserial": 0.0, "p": 1.0}
    ranks = stats.rankdata(np.abs(differences))
    return {
        "rank_biserial": ranks @ np.sign(differences) / ranks.sum(),
        "p": stats.wilcoxon(differences).pvalue,
    }


def _has_blank(frame: pd.DataFrame) -> bool:
    return bool(frame.isna().any(axis=None))
