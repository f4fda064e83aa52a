"""The command behind each rule: `python -m batchshop.pipeline RESOLVED_CONFIG RULE ...`."""

import faulthandler
import gc
import logging
import os
import resource
import sys
import time
import traceback
from argparse import ArgumentParser, Namespace
from collections.abc import Mapping, Sequence
from pathlib import Path

from batchshop.errors import InfeasibleSchedule, InputError
from batchshop.pipeline import digests
from batchshop.pipeline.experiment import Experiment, from_json, report_key
from batchshop.pipeline.layout import NEEDS, REPORT, REPORT_CHECKSUMS
from batchshop.pipeline.storage import checksums

THREAD_VARIABLES = (
    *("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"),
    *("NUMBA_NUM_THREADS", "ARROW_IO_THREADS"),
)


def parser() -> ArgumentParser:
    """Return the parser of the command lines that the rules write."""
    command = ArgumentParser(prog="python -m batchshop.pipeline", description=__doc__)
    command.add_argument("config", type=Path, help="the resolved config, which Snakemake writes")
    rules = command.add_subparsers(dest="rule", required=True)
    of_study = {name: rules.add_parser(name) for name in ("generate", "solve", *NEEDS)}
    for rule in of_study.values():
        rule.add_argument("--study", required=True)
    of_study["generate"].add_argument("--shard", type=int, required=True)
    for name in ("--methods", "--windows", "--look-aheads"):
        of_study["solve"].add_argument(name, nargs="+", required=True)
    of_study["solve"].add_argument("--instances", type=Path, required=True)
    of_study["solve"].add_argument("--part", default="1/1", help="of the shard, such as 2/8")
    for rule in (of_study["generate"], of_study["solve"], rules.add_parser("report")):
        rule.add_argument("--output", type=Path, required=True)
    return command


def run(args: Namespace) -> None:
    """Run one job. Each step imports its own libraries, so that no job pays for another's."""
    experiments = from_json(args.config.read_text())
    if args.rule == "report":
        report(experiments, args.output.parent)
    elif args.rule == "generate":
        from batchshop.pipeline.steps.generate import generate

        generate(experiments[args.study], args.shard, args.output)
    elif args.rule == "solve":
        from batchshop.pipeline.steps.solve import solve
        from batchshop.pipeline.storage.store import Store

        experiment = experiments[args.study]
        chosen = experiment.select(args.methods, args.windows, args.look_aheads)
        part, parts = map(int, args.part.split("/"))
        solve(chosen, args.instances, part, parts, Store(experiment.layout.store), args.output)
    else:
        write_results(experiments[args.study], args.rule)


def write_results(experiment: Experiment, rule: str) -> None:
    """Run `collect` or a rule after it, and list the files that it wrote with their checksums."""
    from batchshop.pipeline.steps import analyse, collect

    steps = {
        "collect": collect.collect,
        "tables": analyse.tables,
        "anova": analyse.anova,
        "statistics": analyse.statistics,
        "figures": analyse.figures,
    }
    files = steps[rule](experiment)
    _require_current(experiment, NEEDS[rule])
    digests.require_rule_unchanged(rule, experiment.sources)
    checksums.write(experiment.layout.checksums(rule), experiment.keys[rule], files)


def report(experiments: Mapping[str, Experiment], results: Path) -> None:
    """Write the page that covers every study."""
    from batchshop.report import page

    page.write(results, list(experiments))
    for experiment in experiments.values():
        _require_current(experiment, ["figures"])
    digests.require_rule_unchanged("report", experiment.sources)
    checksums.write(results / REPORT_CHECKSUMS, report_key(experiments), [results / REPORT])


def _require_current(experiment: Experiment, rules: Sequence[str]) -> None:
    for rule in rules:
        if not checksums.match(experiment.layout.checksums(rule), experiment.keys[rule]):
            raise InputError(
                f"what rule {rule} wrote in {experiment.folder} changed during this run. "
                "Run snakemake again, once no other run writes there."
            )


def main(arguments: Sequence[str] | None = None) -> int:
    """Standard output is the job's log. An error goes to the terminal as well."""
    began, args = time.perf_counter(), parser().parse_args(arguments)
    # Snakemake spreads the jobs over the cores, so a job keeps to one.
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")  # Arrow's own keeps what is freed
    gc.set_threshold(200_000)
    faulthandler.enable(sys.stdout)
    _set_up_logging(args.config.with_suffix(".compiling"))
    try:
        run(args)
    except KeyboardInterrupt:
        return 130
    except Exception as error:
        expected = isinstance(error, InputError | InfeasibleSchedule | OSError)
        shown = error.__cause__ if expected else error  # a cause is in a researcher's own code
        for stream in (sys.stdout, sys.stderr):
            if shown:
                traceback.print_exception(shown, file=stream)
            print(f"batchshop: {error if expected else repr(error)}", file=stream)
        return 2
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
    seconds = f"{time.perf_counter() - began:.1f} s, {time.process_time():.1f} CPU s"
    print(f"{args.rule}: {seconds}, {peak:.0f} MB at the peak")
    gc.freeze()  # spares the collector's last walk over every imported module
    return 0


def _set_up_logging(marker: Path) -> None:
    """Send messages to the log. The first job that compiles says so on the terminal too."""

    def first_to_compile(record: logging.LogRecord) -> bool:
        if record.module != "first_use":
            return False
        try:
            marker.touch(exist_ok=False)
        except OSError:
            return False
        return True

    logger, terminal = logging.getLogger("batchshop"), logging.StreamHandler(sys.stderr)
    terminal.addFilter(first_to_compile)
    logger.handlers = [logging.StreamHandler(sys.stdout), terminal]
    logger.setLevel(logging.INFO)


if __name__ == "__main__":
    sys.exit(main())
