"""The claims of chapters 8 and 9, each with its test."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from batchshop.analysis.data import Data
from batchshop.analysis.thesis import checks, optima
from batchshop.analysis.thesis.checks import BATCH_SIZES, MACHINES, beats, direction, relative
from batchshop.analysis.thesis.evidence import ABOVE_1, BELOW_1, LEAD, SIMILAR_WITHIN, Test

RULES = ["atc", "edd", "fifo", "random"]
# "Slightly", as the thesis's own tables have it: up to 1.083 in TWT and 1.7 in time, rounded up.
SLIGHTLY_WORSE = (1.0, 1.1)
SLIGHTLY_SLOWER = (1.0, 2.0)
# "Up to a 40% reduction" holds if the ratio's logarithm is within a factor SIMILAR_WITHIN of that
# of 0.6, as with every effect's size. The thesis's own table reaches 56%.
ABOUT_40_PERCENT_LESS = (0.6**SIMILAR_WITHIN, 0.6 ** (1 / SIMILAR_WITHIN))


class Claim(NamedTuple):
    """`table` is the thesis's table that gives the effect a size. A `timed` claim is about speed.

    `caveat` stands beside the verdict wherever that is "contradicted".
    """

    key: str
    section: str
    text: str
    test: Callable[[Data], Test]
    table: str = ""
    timed: bool = False
    caveat: str = ""


_WINDOW_CAVEAT = (
    "The verdict may differ if the bottleneck is adjusted after the dates are set (after_dates), "
    "as the thesis tells it."
)
_ONLY_SHOWN = "The thesis makes this claim by a table, not in words."
_TIME_CAVEAT = "This times our code on our machine, not the thesis's."

# fmt: off
CLAIMS = [
    Claim("best_method", "8", "Iterative BATC has the lowest mean TWT",
          lambda d: beats(d, [LEAD], ["batc", *RULES]), "8-11"),
    Claim("best_everywhere", "8", "Iterative BATC is the best in every row of the tables",
          lambda d: checks.in_every_row(d, ["batc", *RULES], ABOVE_1)),
    Claim("batc_second", "8.4", "BATC beats every dispatching rule",
          lambda d: beats(d, ["batc"], RULES), "8-8"),
    Claim("atc_third", "8", "ATC is the best dispatching rule",
          lambda d: beats(d, ["atc"], RULES[1:]), "8-11"),
    Claim("random_last", "8.1", "The random order is the worst",
          lambda d: beats(d, ["edd", "fifo"], ["random"]), "8-3"),
    Claim("near_optimal", "8", "On small shops, the heuristics are at worst 18% above optimal",
          lambda d: optima.near_optimal(d, 1.18)),
    Claim("milp_slower", "8", "The MILP takes far longer than the heuristics (over 10 times)",
          lambda d: optima.milp_slower(d, 10), timed=True, caveat=_TIME_CAVEAT),
    Claim("milp_time_jump", "8", "The MILP's time jumps past 16 jobs a family",
          optima.milp_time_jumps, timed=True, caveat=_TIME_CAVEAT),
    Claim("milp_gaps", "8", "At 30 jobs a family, the MILP leaves gaps of 39% and 44%",
          optima.milp_gaps, timed=True),
    Claim("machines_1", "8.1", "More machines at stage 1 lower TWT",
          lambda d: direction(d, "machines_1", BELOW_1), "8-3"),
    Claim("machines_2", "8.1", "More machines at stage 2 lower TWT",
          lambda d: direction(d, "machines_2", BELOW_1), "8-3"),
    Claim("stage_1_matters_more", "8.1", "Machines help more at stage 1 than at stage 2",
          checks.first_stage_matters_more, "8-3"),
    Claim("gain_from_machines", "8.1", "Iterative BATC gains the most from more machines",
          lambda d: checks.gains_most(d, MACHINES), "8-3"),
    Claim("batch_size_1", "8.1", "Larger batches at stage 1 lower TWT",
          lambda d: direction(d, "batch_size_1", BELOW_1), "8-4"),
    Claim("batch_size_2", "8.1", "Larger batches at stage 2 lower TWT",
          lambda d: direction(d, "batch_size_2", BELOW_1), "8-4"),
    Claim("batch_size_gain", "8.1", "Going from batch size 4 to 8 gains up to 40%",
          lambda d: checks.gain_from_4_to_8(d, ABOUT_40_PERCENT_LESS)),
    Claim("gain_from_batches", "8.1", "Iterative BATC gains the most from larger batches",
          lambda d: checks.gains_most(d, BATCH_SIZES), "8-4"),
    Claim("release_factor", "8.2", "Releases that are spread out lower TWT",
          lambda d: direction(d, "release_factor", BELOW_1), "8-5"),
    Claim("spread_releases_close_gap", "8.2", "BATC and ATC do better when releases are spread out",
          checks.better_when_spread, "8-5"),
    Claim("due_date_factor", "8.2", "Loose due dates lower TWT",
          lambda d: direction(d, "due_date_factor", BELOW_1), "8-6"),
    Claim("loose_dates_close_gap", "8.2",
          "BATC and ATC close in on Iterative BATC when due dates are loose",
          lambda d: relative(d, ["batc", "atc"], ["due_date_factor"], BELOW_1), "8-6"),
    Claim("jobs_per_family", "8.3", "More jobs in a family raise TWT",
          lambda d: direction(d, "jobs_per_family", ABOVE_1), "8-7"),
    Claim("atc_falls_behind", "8.3", "ATC falls further behind with more jobs in a family",
          lambda d: relative(d, ["atc"], ["jobs_per_family"], ABOVE_1), "8-7"),
    Claim("bottleneck_factor", "8.4", "A heavier bottleneck raises TWT",
          lambda d: direction(d, "bottleneck_factor", ABOVE_1), "8-8"),
    Claim("bottleneck_stage", "8.4", "A bottleneck at stage 1 is worse than one at stage 2",
          checks.first_bottleneck_is_worse),
    Claim("small_batch_bottleneck", "8.4",
          "The stage of smaller batch size usually becomes the bottleneck",
          checks.smaller_batch_is_bottleneck),
    Claim("families", "8.5", "More families of the same size raise TWT",
          lambda d: direction(checks.families_at(d, "jobs_per_family"), "families", ABOVE_1),
          "8-9"),
    Claim("families_fixed_total", "8.5", "More families raise TWT at the same number of jobs",
          lambda d: direction(checks.families_at(d, "total_jobs"), "families", ABOVE_1, ends=True),
          "8-10"),
    Claim("atc_catches_up", "8.5", "ATC closes in when the same jobs fall into more families",
          lambda d: relative(checks.families_at(d, "total_jobs"), ["atc"], ["families"], BELOW_1),
          "8-10"),
    Claim("wider_window", "8.6", "A wider time window lowers TWT",
          lambda d: replace(checks.wider_window(d, "twt", "Mean TWT", BELOW_1), remark=_ONLY_SHOWN),
          "8-11", caveat=_WINDOW_CAVEAT),
    Claim("window_time", "8.6", "A wider time window takes slightly longer (under twice)",
          lambda d: checks.wider_window(
              d, "grid_cpu_seconds", "Mean processor time", SLIGHTLY_SLOWER),
          timed=True, caveat=_TIME_CAVEAT),
    Claim("slight_gain", "8.7",
          "Iterative BATC is slightly better than BATC (by under 10%) in every row",
          lambda d: checks.in_every_row(d, ["batc"], SLIGHTLY_WORSE)),
    Claim("slightly_slower", "8.7", "Iterating takes slightly longer than BATC (under twice)",
          lambda d: checks.slower(d, LEAD, "batc", SLIGHTLY_SLOWER),
          timed=True, caveat=_TIME_CAVEAT),
    Claim("iterate_when_loose", "9.1", "Iterating pays more when due dates are loose",
          lambda d: relative(d, ["batc"], ["due_date_factor"], ABOVE_1), "8-6"),
    Claim("best_pass", "9.1", "The best pass comes by the third in most cases",
          checks.best_pass_by_third),
    Claim("full_batches", "9.1", "With all jobs released at once, every batch is full",
          checks.full_batches,
          caveat="The claim holds at stage 1, but jobs reach stage 2 at different times."),
]
# fmt: on
