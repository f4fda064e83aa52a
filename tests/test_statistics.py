"""The statistics, on made-up results whose answers are known."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.formula.api import ols
from statsmodels.stats.anova import AnovaRM, anova_lm

from batchshop.analysis import paired, two_level
from batchshop.analysis.anova import anova_tables, split_plot
from batchshop.analysis.data import Data
from batchshop.analysis.ratios import Mean, ratio_of
from batchshop.analysis.thesis.claims import verdicts
from batchshop.analysis.thesis.tables import side_by_side
from batchshop.methods.registry import THESIS_METHODS

MIXED = {"families": [3, 5, 9], "machines_1": [3, 5], "release_factor": [0.25, 0.75]}
TWO = {
    name: [1, 2]
    for name in ("machines_1", "machines_2", "families", "batch_size_1", "batch_size_2")
}


def crossed(factors, replicates):
    rows = itertools.product(range(replicates), *factors.values())
    frame = pd.DataFrame(rows, columns=["replicate", *factors])
    return frame.assign(instance_id=frame.index.astype(str), bottleneck_stage=1)


def data_of(instances, responses):
    """`responses` holds log(1 + TWT) for each method."""
    runs = [
        instances[["instance_id"]].assign(
            method=method, window=np.nan, twt=np.expm1(values), grid_cpu_seconds=1.0, best_pass=1
        )
        for method, values in responses.items()
    ]
    factors = list(instances)[1:-2]
    grids = {method: [[None], [None]] for method in responses}
    return Data.of(factors, grids, instances, pd.concat(runs))


def noise(seed, instances, methods=1):
    return 8 + np.random.default_rng(seed).normal(size=(methods, len(instances)))


def test_the_anova_equals_a_regression_on_every_instance_in_any_order_of_terms():
    instances = crossed(MIXED, 3)
    y = noise(0, instances)[0] + instances["families"] * instances["release_factor"]
    ours = anova_tables(data_of(instances, {"m": y}))["m"].frame.set_index("term")
    formula = "y ~ (C(release_factor) + C(machines_1) + C(families)) ** 2"
    theirs = anova_lm(ols(formula, instances.assign(y=y)).fit(), typ=2)
    assert len(ours) == len(theirs) == 7
    for term, row in theirs.iterrows():
        own = ours.loc[":".join(name for name in MIXED if name in term) or term]
        assert own[["df", "sum_sq", "F", "p"]].tolist() == pytest.approx(
            row[["df", "sum_sq", "F", "PR(>F)"]].tolist(), nan_ok=True
        )
    size = ours["sum_sq"]["families"]
    assert ours["partial_eta_sq"]["families"] == size / (size + ours["sum_sq"]["Residual"])


@pytest.mark.filterwarnings("ignore:.*rank.deficient")
def test_the_split_plot_equals_a_model_with_a_column_for_each_instance():
    instances = crossed({"families": [3, 5, 9]}, 4)
    responses = dict(zip("abc", noise(1, instances, 3), strict=True))
    ours = split_plot(data_of(instances, responses)).frame.set_index("term")
    long = pd.concat(instances.assign(method=name, y=y) for name, y in responses.items())
    design = ols("y ~ C(instance_id) + method * C(families)", long).fit()
    additive = ols("y ~ C(instance_id) + method", long).fit()
    assert ours["sum_sq"]["Error within instances"] == pytest.approx(design.ssr)
    assert ours["df"]["Error within instances"] == design.df_resid
    assert ours["F"]["method:families"] == pytest.approx(design.compare_f_test(additive)[0])
    means = long.groupby(["families", "instance_id"])["y"].mean()
    between = stats.f_oneway(*(means[level] for level in (3, 5, 9)))
    assert ours["p"]["families"] == pytest.approx(between.pvalue)


def test_the_sphericity_correction_is_that_of_greenhouse_and_geisser():
    instances = crossed({"families": [3]}, 30)
    values = noise(2, instances, 4) * [[0.1], [0.1], [0.3], [1]]
    responses = dict(zip("abcd", values, strict=True))
    row = split_plot(data_of(instances, responses)).frame.set_index("term").loc["method"]
    centring = np.eye(4) - 1 / 4
    roots = np.linalg.eigvalsh(centring @ np.cov(values) @ centring)
    epsilon = roots.sum() ** 2 / (3 * (roots**2).sum())
    long = pd.concat(instances.assign(method=name, y=y) for name, y in responses.items())
    size = AnovaRM(long, "y", "instance_id", ["method"]).fit().anova_table["F Value"].iloc[0]
    assert row[["epsilon", "F"]].tolist() == pytest.approx([epsilon, size])
    assert epsilon < 0.6
    assert np.log(row["p"]) == pytest.approx(stats.f.logsf(size, 3 * epsilon, 87 * epsilon))


def test_planted_effects_rank_first_and_null_ones_are_flagged_at_the_nominal_rate():
    instances = crossed(TWO, 4)
    planted = {"machines_1", "method", "method:families"}
    nulls = []
    for seed in range(25):
        values = noise(seed, instances, 2) + noise(seed + 100, instances)
        values += 3 * instances["machines_1"].to_numpy()
        values[1] += 4 * instances["families"].to_numpy() - 3
        frame = split_plot(data_of(instances, dict(zip("ab", values, strict=True)))).frame
        frame = frame[frame["term"] != "families"].dropna(subset="p")
        assert set(frame.nlargest(3, "generalised_eta_sq")["term"]) == planted
        nulls += frame["p"][~frame["term"].isin(planted)].tolist()
    assert np.mean(np.array(nulls) < 0.05) == pytest.approx(0.05, abs=0.025)


@pytest.mark.parametrize(("replicates", "source"), [(3, "the replicates"), (1, "Lenth's method")])
def test_signed_effects_are_found_and_their_intervals_cover(replicates, source):
    instances = crossed(TWO, replicates)
    a, b = 2 * instances["machines_1"] - 3, 2 * instances["families"] - 3
    truth = {"machines_1": -4, "machines_1:families": 3}
    misses = []
    for seed in range(60):
        y = noise(seed, instances)[0] - 2 * a + 1.5 * a * b
        effects = two_level.effects(data_of(instances, {"m": y}), "m")
        assert set(effects["term"][:2]) == set(truth)
        true = effects["term"].map(truth).fillna(0)
        misses += ((effects["low"] > true) | (effects["high"] < true)).tolist()
    assert set(effects["error"]) == {source}
    assert np.mean(misses) == pytest.approx(0.045, abs=0.02)


def test_lenths_error_leaves_out_the_large_effects():
    # The median is 4, so the cut is 15; the median of the five below it is 3.
    assert two_level.pseudo_standard_error(np.array([1, -2, 3, 4, -5, 20, -40])) == 4.5


def test_pairs_count_wins_and_correct_by_holm():
    instances = crossed({"families": [3]}, 8)
    base = np.arange(1.0, 9)
    lead = np.array([0, 0, -0.1, 0.2, 0.3, 0.4, 0.5, 0.6])
    data = data_of(instances, {"c": base + 1 + base / 9, "a": base, "b": base + lead})
    frame = paired.pairs(data).frame
    assert frame[["first", "second", "wins", "ties", "losses"]].to_numpy().tolist() == [
        ["a", "b", 5, 2, 1],
        ["a", "c", 8, 0, 0],
        ["b", "c", 8, 0, 0],
    ]
    assert frame["p"].tolist() == pytest.approx([4 / 64, 2 / 256, 2 / 256])
    assert frame["p_holm"].tolist() == pytest.approx([4 / 64, 6 / 256, 6 / 256])


def test_friedman_finds_full_agreement_when_the_order_never_changes():
    instances = crossed({"families": [3]}, 10)
    base = noise(0, instances)[0]
    row = paired.friedman(data_of(instances, {"a": base, "b": base + 1, "c": base + 2})).frame
    assert row[["chi_sq", "df", "kendall_w"]].iloc[0].tolist() == pytest.approx([20, 2, 1])


@pytest.mark.parametrize("strata", [None, np.arange(200) % 40])
def test_intervals_on_a_paired_ratio_cover_at_the_nominal_rate(strata):
    rng, covered = np.random.default_rng(0), []
    for _ in range(600):
        size = rng.gamma(2, 1 if strata is None else 1 + strata, 200)
        above, below = size * rng.gamma(9, 1.2, 200), size * rng.gamma(9, 1, 200)
        low, high = ratio_of([Mean(above)], [Mean(below)], strata).interval()
        covered.append(low < 1.2 < high)
    assert np.mean(covered) == pytest.approx(0.95, abs=0.025)


def test_performance_ratios_never_divide_by_a_zero_best():
    data = data_of(
        crossed({"families": [3]}, 3), {"a": np.log1p([0, 0, 2]), "b": np.log1p([0, 1, 3])}
    )
    assert paired.performance_ratios(data)["b"].tolist() == pytest.approx([1, np.inf, 1.5])


def test_each_verdict_follows_the_results():
    instances = crossed({"machines_1": [3, 5], "machines_2": [3, 5], "families": [3, 5]}, 30)
    shared = noise(0, range(30))[0].repeat(8) / 4
    base = 4 + shared - instances["machines_1"] / 2 + instances["machines_2"] / 4
    extra = {"iterative_batc": 0, "batc": 0.05, "atc": 0.3, "edd": 0.6, "fifo": 0.6, "random": 0.4}
    jitter = dict(zip(extra, noise(1, instances, 6) / 50, strict=True))
    data = data_of(instances, {name: base + extra[name] + jitter[name] for name in extra})
    found = verdicts(data).frame.set_index("key")
    expected = {
        "best_method": "confirmed",
        "slight_gain": "confirmed",
        "machines_1": "confirmed",
        "stage_1_matters_more": "confirmed",
        "machines_2": "contradicted",
        "random_last": "contradicted",
        "gain_from_machines": "inconclusive",
        "wider_window": "not testable",
        "release_factor": "not testable",
    }
    assert found["verdict"][list(expected)].to_dict() == expected
    assert found["evidence"]["release_factor"] == "The study does not vary release_factor."


def test_a_table_of_the_thesis_appears_only_beside_a_study_with_its_levels():
    instances = crossed({"families": [3, 5], "release_factor": [0.25, 0.5]}, 2)
    responses = dict.fromkeys(THESIS_METHODS, np.log1p(instances["families"] * 10))
    tables = side_by_side(data_of(instances, responses))
    assert list(tables) == ["thesis_8-9"]
    frame = tables["thesis_8-9"].frame.query("method == 'iterative_batc'")
    assert frame["value"].tolist() == pytest.approx([504.5, 30, 906.5, 50])
