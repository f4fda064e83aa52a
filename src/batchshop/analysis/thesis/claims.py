"""The claims of chapters 8 and 9, each with its test."""

import math
from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from batchshop.analysis.data import Data
from batchshop.analysis.table import Columns, Display, Table, tabulate
from batchshop.analysis.thesis import checks
from batchshop.analysis.thesis.checks import OTHERS
from batchshop.analysis.thesis.evidence import (
    ABOVE_1,
    BELOW_1,
    LEAD,
    NOT_TESTABLE,
    Finding,
    Untestable,
    direction,
    relative,
)
from batchshop.design.factors import spell

# "Slightly", as the thesis's own tables have it: up to 1.083 in TWT and 1.7 in time, rounded up.
SLIGHTLY_WORSE = (1.0, 1.1)
SLIGHTLY_SLOWER = (1.0, 2.0)


class Claim(NamedTuple):
    key: str
    section: str
    text: str
    test: Callable[[Data], Finding]


# fmt: off
CLAIMS = [
    Claim("best_method", "8", "Iterative BATC has the lowest mean TWT",
          lambda d: checks.beats(d, [LEAD], OTHERS)),
    Claim("best_everywhere", "8", "Iterative BATC is the best at every level of every factor",
          checks.best_in_every_row),
    Claim("batc_second", "8.4", "BATC beats every dispatching rule",
          lambda d: checks.beats(d, ["batc"], ["atc", "edd", "fifo", "random"])),
    Claim("atc_third", "8", "ATC is the best dispatching rule",
          lambda d: checks.beats(d, ["atc"], ["edd", "fifo", "random"])),
    Claim("random_last", "8.1", "The random order is the worst",
          lambda d: checks.beats(d, ["edd", "fifo"], ["random"])),
    Claim("near_optimal", "8", "The BATC heuristics are at worst 18% above optimal",
          lambda d: checks.near_optimal(d, 1.18)),
    Claim("milp_slower", "8", "The MILP takes far longer than the heuristics (over 10 times)",
          lambda d: checks.slower(d, "milp", LEAD, (10, math.inf))),
    Claim("machines_1", "8.1", "More machines at stage 1 lower TWT",
          lambda d: direction(d, "machines_1", BELOW_1)),
    Claim("machines_2", "8.1", "More machines at stage 2 lower TWT",
          lambda d: direction(d, "machines_2", BELOW_1)),
    Claim("stage_1_matters_more", "8.1", "Machines help more at stage 1 than at stage 2",
          checks.first_stage_matters_more),
    Claim("gain_from_machines", "8.1", "Iterative BATC gains the most from more machines",
          lambda d: relative(d, ["batc", "atc"], ["machines_1", "machines_2"], ABOVE_1)),
    Claim("batch_size_1", "8.1", "Larger batches at stage 1 lower TWT",
          lambda d: direction(d, "batch_size_1", BELOW_1)),
    Claim("batch_size_2", "8.1", "Larger batches at stage 2 lower TWT",
          lambda d: direction(d, "batch_size_2", BELOW_1)),
    Claim("gain_from_batches", "8.1", "Iterative BATC gains the most from larger batches",
          lambda d: relative(d, ["batc", "atc"], ["batch_size_1", "batch_size_2"], ABOVE_1)),
    Claim("release_factor", "8.2", "Releases that are spread out lower TWT",
          lambda d: direction(d, "release_factor", BELOW_1)),
    Claim("spread_releases_close_gap", "8.2",
          "BATC and ATC close in on Iterative BATC when releases are spread out",
          lambda d: relative(d, ["batc", "atc"], ["release_factor"], BELOW_1)),
    Claim("due_date_factor", "8.2", "Loose due dates lower TWT",
          lambda d: direction(d, "due_date_factor", BELOW_1)),
    Claim("loose_dates_close_gap", "8.2",
          "BATC and ATC close in on Iterative BATC when due dates are loose",
          lambda d: relative(d, ["batc", "atc"], ["due_date_factor"], BELOW_1)),
    Claim("jobs_per_family", "8.3", "More jobs in a family raise TWT",
          lambda d: direction(d, "jobs_per_family", ABOVE_1)),
    Claim("atc_falls_behind", "8.3", "ATC falls further behind with more jobs in a family",
          lambda d: relative(d, ["atc"], ["jobs_per_family"], ABOVE_1)),
    Claim("bottleneck_factor", "8.4", "A heavier bottleneck raises TWT",
          lambda d: direction(d, "bottleneck_factor", ABOVE_1)),
    Claim("bottleneck_stage", "8.4", "A bottleneck at stage 1 is worse than one at stage 2",
          checks.first_bottleneck_is_worse),
    Claim("small_batch_bottleneck", "8.4",
          "The stage of smaller batch size usually becomes the bottleneck",
          checks.smaller_batch_is_bottleneck),
    Claim("families", "8.5", "More families of the same size raise TWT",
          lambda d: checks.more_families(d, "jobs_per_family")),
    Claim("families_fixed_total", "8.5", "More families raise TWT at the same number of jobs",
          lambda d: checks.more_families(d, "total_jobs")),
    Claim("atc_catches_up", "8.5", "ATC closes in when the same jobs fall into more families",
          lambda d: relative(checks.families_at(d, "total_jobs"), ["atc"], ["families"], BELOW_1)),
    Claim("wider_window", "8.6", "A wider time window lowers TWT",
          lambda d: checks.wider_window(d, "twt", "Mean TWT", BELOW_1)),
    Claim("window_time", "8.6", "A wider time window takes slightly longer (under twice)",
          lambda d: checks.wider_window(d, "grid_cpu_seconds", "Mean CPU time", SLIGHTLY_SLOWER)),
    Claim("slight_gain", "8.7", "Iterative BATC is slightly better than BATC (by under 10%)",
          lambda d: checks.slight_gain(d, SLIGHTLY_WORSE)),
    Claim("slightly_slower", "8.7", "Iterating takes slightly longer than BATC (under twice)",
          lambda d: checks.slower(d, LEAD, "batc", SLIGHTLY_SLOWER)),
    Claim("iterate_when_loose", "9.1", "Iterating pays more when due dates are loose",
          lambda d: relative(d, ["batc"], ["due_date_factor"], ABOVE_1)),
    Claim("best_pass", "9.1", "The best pass comes by the fourth (on 9 instances in 10)",
          lambda d: checks.best_pass_by(d, 4, 0.9)),
]
# fmt: on


def finding(claim: Claim, data: Data) -> Finding:
    if not data.designed:
        return Finding(
            NOT_TESTABLE, "The instances come from files, not from the thesis's generator."
        )
    try:
        return claim.test(data)
    except Untestable as reason:
        return Finding(NOT_TESTABLE, f"{str(reason)[0].upper()}{str(reason)[1:]}.")


def verdicts(data: Data) -> Table:
    records = [
        {"key": claim.key, "section": claim.section, "claim": claim.text}
        | finding(claim, data)._asdict()
        for claim in CLAIMS
    ]
    columns: Columns = {
        name: (name.capitalize(), str) for name in ("section", "claim", "verdict", "evidence")
    }
    note = "Brackets hold 95% intervals."
    return tabulate("The claims of the thesis", pd.DataFrame(records), columns, note)


def verdicts_by_reading(data: Data) -> Table:
    """Every verdict under every reading. The display keeps the claims on which they differ."""
    readings = data.readings()
    records, rows = [], []
    for claim in CLAIMS:
        found = [finding(claim, part) for part in readings.values()]
        records += [
            {"key": claim.key, "claim": claim.text}
            | dict(zip(data.switches, reading, strict=True))
            | each._asdict()
            for reading, each in zip(readings, found, strict=True)
        ]
        if len({each.verdict for each in found}) > 1:
            rows.append([claim.text, *(each.verdict for each in found)])
    names = [
        ", ".join(
            f"{switch} {spell(level)}" for switch, level in zip(data.switches, reading, strict=True)
        )
        for reading in readings
    ]
    note = f"The other {len(CLAIMS) - len(rows)} claims get the same verdict under every reading."
    title = "Verdicts that depend on how the thesis is read"
    left = list(range(len(names) + 1))
    return Table(pd.DataFrame(records), Display(title, ["Claim", *names], rows, left, note=note))
