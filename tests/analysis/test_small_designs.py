"""Simulations under the null and with planted effects, in small, paired and uneven designs."""

import numpy as np
import pandas as pd
import pytest
from planted import crossed, frames_of, planted
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm

import batchshop
from batchshop import Instance, Job, Stage, study
from batchshop.analysis import tuning
from batchshop.analysis.experiments import effort, replicates, sweeps
from batchshop.analysis.models import anova, checks, two_level
from batchshop.analysis.outline import Entry
from batchshop.report import findings

PAIRED = {"release_factor": [0.25, 0.75], "setup_factor": [0, 0.25], "dedication": [0, 0.5]}


def on_log_scale(values):
    """Return the TWT whose log(1 + TWT) has these values, plus 10."""
    return np.expm1(10 + np.asarray(values))


def by_draw(x, rng):
    """Return one random number for each draw, which the levels of the paired factors share."""
    draw = x.groupby(["replicate", "release_factor"]).ngroup().to_numpy()
    return rng.normal(size=draw.max() + 1)[draw]


def sign(x, factor):
    return np.where(x[factor] == x[factor].max(), 1, -1)


@pytest.mark.parametrize("missing", ["some instances", "a cell"])
def test_an_uneven_design_gets_type_ii_sums_of_squares_and_says_so(missing):
    rng, x = np.random.default_rng(0), crossed({"a": [1, 2, 3], "b": [1, 2], "c": [1, 2]}, 4)
    gone = (x["a"] == 3) & (x["b"] == 2) & (x["c"] == 2)
    x = x[~gone if missing == "a cell" else rng.random(len(x)) < 0.8].reset_index(drop=True)
    y = x["a"] + 0.5 * x["b"] * x["c"] + rng.normal(size=len(x))
    table = anova.anova_tables(planted(x, {"m": on_log_scale(y)}))["m"]
    expected = anova_lm(ols("y ~ (C(a) + C(b) + C(c)) ** 2", x.assign(y=y)).fit(), typ=2)
    expected.index = expected.index.str.replace(r"C\((\w)\)", r"\1", regex=True)
    found = table.frame.set_index("term").loc[expected.index]
    assert found["sum_sq"].tolist() == pytest.approx(expected["sum_sq"].tolist())
    assert found["df"].tolist() == expected["df"].tolist()
    assert "Type II" in table.display.title


@pytest.mark.parametrize(("effect", "least", "most"), [(0, 0, 3), (1, 25, 25)])
def test_the_report_names_a_factor_only_if_the_corrected_tests_do(effect, least, most):
    rng, x = np.random.default_rng(1), crossed(dict.fromkeys("abcde", (0, 1)), 2)
    answers = []
    for _ in range(25):
        data = planted(x, {"m": on_log_scale(effect * sign(x, "c") + rng.normal(size=len(x)))})
        frames = {
            "statistics/split_plot": anova.split_plot(data).frame,
            "statistics/effects": two_level.effects_table(data).frame,
        }
        answers.append(findings.factors(data, frames).answer)
    assert least <= sum(answer != "None found" for answer in answers) <= most
    assert not effect or set(answers) == {"C"}


@pytest.mark.parametrize(("effect", "least", "most"), [(0, 0.015, 0.1), (0.1, 0.95, 1)])
def test_lack_of_fit_within_draws_is_tested_against_its_own_error(effect, least, most):
    """Each rule's cost varies widely from draw to draw, but their interaction hardly does."""
    rng, x = np.random.default_rng(2), crossed(PAIRED, 8)
    setup, dedication = sign(x, "setup_factor"), sign(x, "dedication")
    planted_term = effect * setup * dedication * sign(x, "release_factor")
    trials = {
        f"m{trial}": on_log_scale(
            by_draw(x, rng) * setup
            + by_draw(x, rng) * dedication
            + planted_term
            + rng.normal(0, 0.1, len(x))
        )
        for trial in range(200)
    }
    frame = checks.lack_of_fit(planted(x, trials)).frame
    assert least <= (frame["p"][frame["stratum"] == "within draws"] < 0.05).mean() <= most


def test_partial_eta_squared_of_a_paired_factor_rests_on_its_own_error():
    rng, x = np.random.default_rng(3), crossed(PAIRED, 8)
    y = (1 + 0.2 * by_draw(x, rng)) * sign(x, "setup_factor")
    y += 2 * by_draw(x, rng) * sign(x, "dedication") + rng.normal(0, 0.01, len(x))
    frame = anova.anova_tables(planted(x, {"m": on_log_scale(y)}))["m"].frame.set_index("term")
    row = frame.loc["setup_factor"]
    assert row["partial_eta_sq"] == pytest.approx(1 / (1 + row["error_sum_sq"] / row["sum_sq"]))
    assert row["partial_eta_sq"] > 0.9


def test_identical_instances_are_noticed_and_count_once():
    def reseeded(rng, lots):
        rng = np.random.default_rng(0)
        jobs = [Job(f"L{n}", "a", due=rng.uniform(0, 9), weight=n + 1) for n in range(lots)]
        return Instance([Stage(1, 1)], {"a": [3]}, jobs)

    keys = {"factors": {"lots": [5, 9]}, "replicates": 30, "methods": ["edd", "fifo"]}
    design = study.design(generator=reseeded, **keys)
    found = study.analyse(design, study.run(design))
    ranking = found.statistics["ranking"]
    assert not (ranking["high"] < 1.1 * ranking["low"])[1:].any()
    assert found.anova["edd"]["p"].isna().all()


@pytest.mark.parametrize("count", [3, 5, 15])
@pytest.mark.parametrize("improves", [0.3, 1.0])
def test_the_ratio_of_nested_methods_is_covered_or_gets_no_interval(count, improves):
    """One method gains a skewed share on some instances of four cells, and never loses."""
    rng, x = np.random.default_rng(4), crossed({"a": [1, 2], "b": [1, 4]}, count)
    true, shown = 1 / (1 - improves / 11), []
    for _ in range(150):
        worse = x["a"] * x["b"] * rng.lognormal(0, 0.6, len(x))
        gain = rng.beta(0.5, 5, len(x)) * (rng.random(len(x)) < improves)
        data = planted(x, {"worse": worse, "better": worse * (1 - gain)})
        low, high = data.ratio("worse", "better").interval()
        if not np.isnan(low):
            assert low >= 1
            shown.append(low <= true <= high)
    assert np.mean(shown) >= 0.92


def swept(x, values, **settings):
    """Return results whose methods are one sweep, with these settings in order."""
    rows = zip(*settings.values(), strict=True)
    entries = {
        name: Entry("mine", dict(zip(settings, row, strict=True)), sweep="s")
        for name, row in zip(values, rows, strict=False)
    }
    return planted(x, values, methods=entries)


@pytest.mark.parametrize("count", [2, 3])
def test_a_held_out_interval_keeps_the_cells_fixed(count):
    """The cells differ a hundredfold, which would swamp an interval that took them for random."""
    rng, x = np.random.default_rng(5), crossed({"size": [1, 10, 100], "b": [1, 2]}, count)
    values = {name: x["size"] * rng.normal(10, 0.1, len(x)) for name in ("s-k=1", "s-k=2")}
    low, high = tuning.split(swept(x, values, k=[1, 2])).held_out.average("s-k=1").interval()
    assert low < 370 < high < 1.1 * low


def test_a_swept_setting_needs_twice_the_replicates_since_half_are_held_out():
    rng, x = np.random.default_rng(6), crossed({"a": [1, 2]}, 10)
    values = {name: rng.normal(10, 1, len(x)) for name in ("s-k=1", "s-k=2")}
    plain, held = (
        replicates.table(data).frame["replicates_needed"][0]
        for data in (planted(x, values), swept(x, values, k=[1, 2]))
    )
    assert held == 2 * plain


def test_a_sweeps_effects_name_the_setting_that_matters_and_the_report_shows_one_winner():
    rng, x = np.random.default_rng(7), crossed({"a": [1, 2]}, 10)
    grid = [(j, k) for j in range(4) for k in range(3)]
    values = {f"s-j={j}-k={k}": on_log_scale(j + rng.normal(0, 0.3, len(x))) for j, k in grid}
    data = swept(
        x,
        values | {"edd": on_log_scale([5.0] * len(x))},
        j=[j for j, _ in grid],
        k=[k for _, k in grid],
    )
    effects = sweeps.effects(data).set_index("term")
    assert effects.loc["j", "share"] > 0.99
    assert effects.index[effects["p_adjusted"] < 0.05].tolist() == ["j"]
    assert len(frames_of(data)["statistics/ranking"]) == 2


def test_a_curve_of_value_against_time_is_not_stretched_by_a_busy_machine():
    x = crossed({"a": [1]}, 4)
    run = {"twt": 5.0, "objective": 5.0, "seconds": 4.0, "cpu_seconds": 1.0, "look_ahead": np.nan}
    points = pd.DataFrame({"method": "m", "seconds": [0.4, 2.0], "value": [9.0, 5.0]})
    traces = x[["instance_id"]].merge(points, how="cross")
    curve = effort.progress(planted(x, {"m": run}), traces)
    assert curve["cpu_seconds"].iloc[[0, -1]].tolist() == pytest.approx([0.1, 1.0])
    assert (curve["mean"] == np.where(curve["cpu_seconds"] < 0.5, 9, 5)).all()


@pytest.mark.parametrize("effect", [0, 1])
def test_draws_that_failed_runs_left_incomplete_still_test_every_term(effect):
    """Each rule's cost varies from draw to draw, which a pooled residual would mistake."""
    rng, whole, p = (
        np.random.default_rng(8),
        crossed(PAIRED | {"setup_factor": [0, 0.2, 0.5]}, 6),
        [],
    )
    for _ in range(15 if effect else 100):
        x = whole[rng.random(len(whole)) < 0.75].reset_index(drop=True)
        y = by_draw(x, rng) + sign(x, "setup_factor") * (effect + 0.4 * by_draw(x, rng))
        data = planted(x, {"m": on_log_scale(y + rng.normal(0, 0.1, len(x)))})
        p.append(anova.anova_tables(data)["m"].frame.set_index("term")["p"].dropna())
    rejected = (pd.DataFrame(p) < 0.05).mean()
    assert len(rejected) == 6
    assert rejected["setup_factor"] == 1 if effect else 0.02 < rejected.mean() < 0.07


def test_a_sampled_setting_that_helps_as_often_as_it_harms_has_no_effect():
    rng, x, k = np.random.default_rng(9), crossed({"a": [1]}, 20), np.linspace(0, 1, 12).tolist()
    found = 0
    for _ in range(40):
        slopes = rng.normal(0, 0.3, len(x))
        values = {
            f"s-k={each}": on_log_scale(slopes * each + rng.normal(0, 0.03, len(x))) for each in k
        }
        data = swept(x, values, k=k, j=rng.random(12).tolist())
        found += (sweeps.effects(data)["p_adjusted"] < 0.05).any()
    assert found <= 4


def test_a_factor_that_moves_only_the_losing_method_is_found():
    rng, x = np.random.default_rng(10), crossed({"a": [1, 2], "b": [1, 2]}, 5)
    noise = rng.normal(0, 0.1, (2, len(x)))
    data = planted(x, {"best": on_log_scale(noise[0]), "m": on_log_scale(x["a"] + noise[1])})
    assert findings.factors(data, frames_of(data)).answer == "A"


def test_the_replicates_needed_are_more_than_now_while_the_interval_is_too_wide():
    rng, x = np.random.default_rng(11), crossed({"a": [1, 2]}, 10)
    for spread in np.linspace(0.1, 0.25, 30):
        values = {name: rng.normal(10, spread, len(x)) for name in "mn"}
        (row,) = replicates.table(planted(x, values)).frame.itertuples()
        assert (row.replicates_needed > 10) == (row.half_width > 0.01)


def test_a_setting_that_crashes_does_not_win_its_sweep():
    def mine(instance, patience):
        if patience == 8 and len(instance.jobs) == 6:
            raise ValueError
        return batchshop.solve(instance, "edd" if patience == 8 else "random").schedule

    def draw(rng, lots):
        jobs = [Job(f"L{n}", "a", due=rng.uniform(5, 30)) for n in range(lots)]
        return Instance([Stage(1, 1)], {"a": [10]}, jobs)

    variants = {"p": {"method": mine, "patience": [8, 1]}}
    keys = {"factors": {"lots": [5, 6]}, "methods": [], "on_failure": "record"}
    design = study.design(generator=draw, variants=variants, **keys)
    best = study.analyse(design, study.run(design)).statistics["sweep_best"]
    assert best["method"].tolist() == ["p-patience=1"]


def test_instances_that_differ_only_in_their_names_are_identical():
    def draw(rng, lots):
        jobs = [Job(f"L{rng.integers(10**9)}", "a", due=n) for n in range(lots)]
        return Instance([Stage(1, 1)], {"a": [10]}, jobs)

    design = study.design(generator=draw, factors={"lots": [3, 4]}, methods=["edd"])
    assert design.instances["digest"].nunique() == 2
