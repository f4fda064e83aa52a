# What the rules share, and what a run says at its start and its end.

import re
import shlex
from contextlib import suppress

from snakemake.exceptions import WorkflowError
from snakemake.utils import available_cpu_count

from batchshop.pipeline.layout import REPORT, REPORT_CHECKSUMS, REPORT_LOG, Layout

STUDIES = PIPELINE.studies
STUDY = Layout(PIPELINE.folder / "{study}")
# These jobs go before the solve jobs, since others wait for them or they end a study.
FIRST = 1_000_000


wildcard_constraints:
    study="|".join(map(re.escape, STUDIES)),
    methods="[^/]+",
    window="[^/]+",
    look_ahead="[^/]+",
    shard=r"[\d.]+",
    key="[0-9a-f]+",


def command(wildcards, input):
    """The command behind the rules. It starts in half the time that `script:` or `run:` needs.

    It names the resolved config, so any edit changes it, but only the keys are to decide what
    runs again. Snakemake ignores a change in a parameter whose function takes `input`, which is
    why this one accepts that unused argument.
    """
    return shlex.join([sys.executable, "-P", "-m", "batchshop.pipeline", str(PIPELINE.resolved)])


def key_file(rule):
    """An input that is written anew when the rule's files are damaged or of another config.

    Snakemake's own notes cannot tell that after a copy, or when two folders share their results.
    """

    def path(wildcards):
        result = PIPELINE.results[rule, wildcards.get("study", "")]
        return (
            str(result.key_file) if result in PIPELINE.outdated else ancient(str(result.key_file))
        )

    return path


def cores():
    """The value of --cores, which a run on a cluster need not have."""
    try:
        return workflow.cores
    except WorkflowError:
        return 1


if not PIPELINE.is_job:
    # A dry run has one core unless it is told otherwise.
    USED = min(cores(), available_cpu_count()) if cores() > 1 else available_cpu_count()
    print(PIPELINE.opening(USED), file=sys.stderr)


onstart:
    try:
        PIPELINE.start()
    except (InputError, OSError) as error:
        print(f"batchshop: {error}", file=sys.stderr)
        sys.exit(2)
    logger.info("Starting.", extra={"batchshop_work": PIPELINE.work()})
    # The one workaround. Under its default rate limit, which these jobs never reach, Snakemake 9
    # keeps a timer running for every finished job, and soon spends most of a core on them. No
    # option lifts the limit. If these members change, nothing happens here.
    with suppress(AttributeError, TypeError):
        limiter = workflow.scheduler.job_rate_limiter
        if limiter.max_jobs >= 100 * limiter.timespan:
            workflow.scheduler.job_rate_limiter = None


onsuccess:
    logger.info(PIPELINE.closing(), extra={"batchshop_closing": True})


onerror:
    logger.error(
        "The run failed, and made no new report. The cause is above. Finished work is kept.",
        extra={"batchshop_closing": True},
    )
