"""What the rules know during one start of Snakemake: the resolved config, and what is on disk."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import NamedTuple

from batchshop.design.schema.document import Config
from batchshop.io.atomic import replacing
from batchshop.pipeline.digests import fingerprint
from batchshop.pipeline.experiment import from_json, report_key, to_json
from batchshop.pipeline.jobs import costs
from batchshop.pipeline.jobs.resolve import resolve
from batchshop.pipeline.layout import NEEDS, REPORT, REPORT_CHECKSUMS, REPORT_LOG
from batchshop.pipeline.storage import checksums
from batchshop.pipeline.storage.lock import locked

FOLDER = Path(".snakemake/batchshop")


class RuleOutput(NamedTuple):
    """What one job of `collect`, or of a rule after it, writes."""

    key: str
    checksums: Path
    files: tuple[Path, ...]  # the other outputs that its rule names
    log: Path
    seconds: float  # estimated

    @property
    def key_file(self) -> Path:
        return FOLDER / f"{self.log.stem.lstrip('.')}-{fingerprint(str(self.checksums))}.key"

    def is_intact(self) -> bool:
        """Return whether its files are on disk, undamaged, and made under this key."""
        return checksums.match(self.checksums, self.key)


class Pipeline:
    """The studies of this run, as they were when it started.

    A cluster's job reads the Snakefile again, perhaps after the config was edited. So the first
    process leaves the name of its resolved config in the environment, and its jobs use that.

    Parameters
    ----------
    load_config
        Reads the config, and says where it came from.
    origin
        Tells this use of the workflow from any other in the same Snakefile.
    """

    def __init__(self, load_config: Callable[[], tuple[Config, list[str]]], origin: str) -> None:
        variable = f"BATCHSHOP_RUN_{fingerprint(str(Path.cwd()), origin)}"
        process, _, resolved = os.environ.get(variable, "").partition(" ")
        self.is_job = process not in ("", _this_process())
        self.notices: list[str] = []
        if not self.is_job:
            config, self.notices = load_config()
            resolved = str(_write_resolved(config))
            os.environ[variable] = f"{_this_process()} {resolved}"
        self.resolved, self.studies = Path(resolved), from_json(Path(resolved).read_text())
        self.folder = Path(next(iter(self.studies.values())).folder).parent
        self.solve_jobs = {
            (name, job.key): job for name, each in self.studies.items() for job in each.solve
        }
        self.results = dict(self._results())
        self._locks = ExitStack()

    def _results(self) -> Iterator[tuple[tuple[str, str], RuleOutput]]:
        """Yield each result under the names of its rule and its study."""
        for (name, study), rule in product(self.studies.items(), NEEDS):
            layout = study.layout
            files = layout.checksums(rule), tuple(layout.outputs.get(rule, ())), layout.log(rule)
            yield (rule, name), RuleOutput(study.keys[rule], *files, study.seconds[rule])
        files = self.folder / REPORT_CHECKSUMS, (self.folder / REPORT,), self.folder / REPORT_LOG
        yield ("report", ""), RuleOutput(report_key(self.studies), *files, costs.PROCESS)

    @cached_property
    def outdated(self) -> set[RuleOutput]:
        """The results that are missing, damaged, or of another config or source."""
        return {each for each in self.results.values() if not self.is_job and not each.is_intact()}

    def prepare(self) -> None:
        """Write the key files, and delete the files that Snakemake would wrongly trust."""
        for result in self.results.values():
            if result in self.outdated or not result.key_file.exists():
                _write(result.key_file, f"{result.key}, written at {time.time_ns()}\n")
        for result in self.outdated:  # one from a machine whose clock is ahead would look newer
            for path in filter(Path.exists, (result.checksums, *result.files)):
                if path.stat().st_mtime > result.key_file.stat().st_mtime:
                    path.unlink()
        for name, study in self.studies.items():
            if self.results["collect", name] in self.outdated:
                _delete_damaged(list(study.job_outputs()))

    def start(self) -> None:
        """Lock the studies' folders until the process ends."""
        for study in self.studies.values():
            self._locks.enter_context(locked(study.layout))
        self.resolved.with_suffix(".compiling").unlink(missing_ok=True)

    def work(self) -> dict[str, tuple[float, bool]]:
        """Return, by its log, each job's estimated seconds and whether it is expected to run."""
        work = {str(r.log): (r.seconds, r in self.outdated) for r in self.results.values()}
        for name, study in self.studies.items():
            collects = self.results["collect", name] in self.outdated
            for path, seconds in study.job_outputs().items():
                work[str(study.layout.log(path))] = seconds, collects and not path.exists()
        return work

    def opening(self, cores: int) -> str:
        """Return the size of each study, and an estimate of the time that is left to spend."""
        lines = [*self.notices, *(study.summary() for study in self.studies.values())]
        if not self.outdated:
            return "\n".join([*lines, f"All results are current. {self._where()}"])
        seconds = sum(seconds for seconds, expected in self.work().values() if expected)
        estimate = f"Estimated time: about {costs.in_words(seconds)} on one core"
        # The last rules of some study come after all else, and use one core.
        last = min(sum(study.seconds.values()) for study in self.studies.values())
        if (wall := (seconds - last) / cores + last) < 0.8 * seconds:
            estimate += f", or {costs.in_words(wall)} on {cores}"
        if any(study.layout.store.is_dir() for study in self.studies.values()):
            estimate += "; less where runs are stored"
        if any(c.own and not c.timed for s in self.studies.values() for c in s.configurations):
            estimate += "; the time of your own methods is a guess"
        return "\n".join([*lines, f"{estimate}."])

    def closing(self) -> str:
        """Return the headline. It names the report only if that is the report of this config."""
        if not all(result.is_intact() for result in self.results.values()):
            return f"The files that were asked for are in {self.folder}. The report is not current."
        from batchshop.report.page import headline

        return f"\n{headline(self.folder, list(self.studies))}\n\n{self._where()}"

    def _where(self) -> str:
        return f"Results are in {self.folder}/. Open {self.folder / REPORT} in a browser."


def _this_process() -> str:
    return f"{os.uname().nodename}:{os.getpid()}"


def _write_resolved(config: Config) -> Path:
    """Resolve the studies to run, and return their file. Its name follows from its content."""
    text = to_json({name: resolve(config, name) for name in config.selected})
    path = FOLDER / f"config-{fingerprint(text)}.json"
    if not path.is_file() or path.read_bytes() != text.encode():
        _write(path, text)
    return path


def _write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as draft:
        draft.write_text(text)


def _delete_damaged(parts: list[Path]) -> None:
    for path in filter(Path.exists, parts):
        from batchshop.pipeline.storage import parquet

        try:
            parquet.stamp_of(path)
        except parquet.Damaged:
            path.unlink()
