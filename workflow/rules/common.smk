# Load and validate the config, and give the rules what they share.

import json
import math
import os
import re
import sys
from pathlib import Path

from snakemake.utils import available_cpu_count

from batchshop.design.config import load
from batchshop.errors import InputError
from batchshop.pipeline.layout import REPORT, Layout
from batchshop.pipeline.plan import PAIR, Plan, source_digest

# Read here and not by `configfile:`, whose parser lets a repeated key pass.
try:
    CONFIG = load(
        [
            os.path.relpath(Path(workflow.basedir, "config/config.yaml")),
            *workflow.overwrite_configfiles,
        ],
        workflow.config_settings.config,
    )
    PLANS = {name: Plan(CONFIG, name) for name in CONFIG.selected}
except (InputError, OSError) as error:
    print(f"batchshop: {error}", file=sys.stderr)
    sys.exit(2)

if workflow.is_main_process:
    print("\n".join(plan.summary() for plan in PLANS.values()), file=sys.stderr)

RESULTS = Path(CONFIG.results_dir)
STUDY = Layout(RESULTS / "{study}")

# A process of its own starts in half the time that `script:` or `run:` needs. Errors go to the
# terminal as well as to the log. The interpreter is no param, since moving it should rerun nothing.
os.environ.update(BATCHSHOP_PYTHON=sys.executable)
STEP = (
    '"$BATCHSHOP_PYTHON" -P -m batchshop.pipeline {params.step:q}'
    " 2>&1 >> {log:q} | tee -a {log:q} >&2"
)


wildcard_constraints:
    study="|".join(map(re.escape, PLANS)),
    method="[^/]+",
    window="[^/]+",
    look_ahead="[^/]+",
    shard=r"\d+",


def arguments(step, describe, *names):
    """A step's command line, ending in the named wildcards. A change in it reruns the step."""

    def of(wildcards):
        spec = describe(PLANS[wildcards.study], wildcards) | {"source": source_digest(step)}
        return [step, str(RESULTS / wildcards.study), json.dumps(spec), *map(wildcards.get, names)]

    return of


def report_arguments(wildcards):
    spec = {"studies": list(PLANS), "source": source_digest("report")}
    return ["report", str(RESULTS), json.dumps(spec)]


def outline(plan, wildcards):
    return plan.outline()


def shard_files(path_of):
    """One file for each shard of the study."""

    def of(wildcards):
        layout = Layout(RESULTS / wildcards.study)
        return [path_of(layout, shard) for shard in range(len(PLANS[wildcards.study].shards))]

    return of


def run_files(wildcards):
    plan, layout = PLANS[wildcards.study], Layout(RESULTS / wildcards.study)
    return [
        layout.shard_runs(point, shard)
        for point in plan.points
        for shard in range(len(plan.shards))
    ]


def slots(wildcards):
    """A run under a time limit claims a real core's worth of --cores, so that it gets its time."""
    if PLANS[wildcards.study].is_timed(wildcards.method):
        return math.ceil(workflow.cores / available_cpu_count())
    return 1


onstart:
    # Under its default rate limit, which these jobs never reach, Snakemake adds a one-second timer
    # for every finished job, and soon spends most of a core on them. No option lifts the limit.
    limiter = getattr(workflow.scheduler, "job_rate_limiter", None)
    if limiter and limiter.max_jobs >= 100 * limiter.timespan:
        workflow.scheduler.job_rate_limiter = None


onsuccess:
    print(f"Results are in {RESULTS}{os.sep}", file=sys.stderr)
    if (RESULTS / REPORT).exists():
        print(f"Open {RESULTS / REPORT} in a browser.", file=sys.stderr)


onerror:
    print("The cause is above, after 'batchshop:'. Finished work is kept.", file=sys.stderr)
