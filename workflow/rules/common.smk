# Load and validate the config, and give the rules what they share.

import math
import os
import re
import sys
from pathlib import Path

from snakemake.utils import available_cpu_count

from batchshop.errors import InputError
from batchshop.pipeline.layout import Layout
from batchshop.pipeline.session import Session, find_config

# Snakemake has no public name for the members of `workflow` that this file uses, but for `basedir`
# and `cores`. So pyproject.toml caps its version, and tests/test_workflow.py tries each use.
# The config is read here and not by `configfile:`, whose parser lets a repeated key pass.
COMMAND_LINE = workflow.config_settings
try:
    CONFIG, SOURCES = find_config(
        Path(workflow.basedir),
        COMMAND_LINE.configfiles,
        COMMAND_LINE.config,
        handed={} if config == COMMAND_LINE.overwrite_config else config,
        replace=COMMAND_LINE.replace_workflow_config,
    )
    SESSION = Session(CONFIG, workflow.is_main_process)
except (InputError, OSError) as error:
    print(f"batchshop: {error}", file=sys.stderr)
    sys.exit(2)

PLANS = SESSION.plans
STUDY = Layout(SESSION.results / "{study}")

if SESSION.main:
    OPENING = SESSION.opening(workflow.resource_settings.cores or 1, available_cpu_count())
    print(f"Config: {' with '.join(SOURCES)}", OPENING, sep="\n", file=sys.stderr)

# A process of its own starts in half the time that `script:` or `run:` needs. Errors go to the
# terminal as well as to the log. The interpreter is no param, since moving it should rerun nothing.
os.environ.update(BATCHSHOP_PYTHON=sys.executable)
STEP = (
    ': > {log:q}; "$BATCHSHOP_PYTHON" -P -m batchshop.pipeline {input.order:q}'
    " 2>&1 >> {log:q} | tee -a {log:q} >&2"
)


wildcard_constraints:
    study="|".join(map(re.escape, PLANS)),
    methods="[^/]+",
    window="[^/]+",
    look_ahead="[^/]+",
    shard=r"[\d.]+",


def inputs(task, needs=()):
    """A job's order, and the files that it needs. Their times count only if it is stale."""
    mark = str if SESSION.is_stale(task) else lambda path: ancient(str(path))
    return {"order": mark(SESSION.order(task)), "needs": list(map(mark, needs))}


def plan(wildcards):
    return PLANS[wildcards.study]


def generate_inputs(wildcards):
    return inputs(plan(wildcards).generate[int(wildcards.shard)])


def solve_inputs(wildcards):
    task = SESSION.solve(wildcards)
    return inputs(task, [task.layout.shard(task.shard)])


def collect_inputs(wildcards):
    study = plan(wildcards)
    return inputs(study.collect, [task.outputs[0] for task in [*study.generate, *study.solve]])


def analyse_inputs(wildcards):
    return inputs(plan(wildcards).analyse)


def report_inputs(wildcards):
    return inputs(SESSION.report)


def slots(wildcards):
    """A run under a time limit claims a real core's worth of --cores, so that it gets its time."""
    if SESSION.solve(wildcards).recipes[0].timed:
        return math.ceil(workflow.cores / available_cpu_count())
    return 1


def longest_first(wildcards):
    """Started last, a long job would leave the other cores idle."""
    return math.ceil(SESSION.solve(wildcards).seconds)


onstart:
    logger.info("Starting.", extra={"batchshop_work": SESSION.work()})
    # Under its default rate limit, which these jobs never reach, Snakemake adds a one-second timer
    # for every finished job, and soon spends most of a core on them. No option lifts the limit.
    limiter = workflow.scheduler.job_rate_limiter
    if limiter and limiter.max_jobs >= 100 * limiter.timespan:
        workflow.scheduler.job_rate_limiter = None


onsuccess:
    logger.info(SESSION.closing(), extra={"batchshop_closing": True})


onerror:
    logger.error(
        "The run failed, and made no new report. The cause is above. Finished work is kept.",
        extra={"batchshop_closing": True},
    )
