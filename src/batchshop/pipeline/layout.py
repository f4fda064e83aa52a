"""Where the files of a results folder are."""

from pathlib import Path

REPORT = "report.html"
# The runs of every study in a results folder. No study's name starts with a dot.
STORE = ".store"
REMEDY = "Delete it and run snakemake again, which makes it anew."


class Layout:
    """The files of one study. Its arguments may be Snakemake wildcards."""

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        self.instances = self.folder / "instances.parquet"
        self.jobs = self.folder / "jobs.parquet"
        self.shops = self.folder / "shops.parquet"
        self.runs = self.folder / "runs.parquet"
        self.best = self.folder / "best.parquet"
        self.traces = self.folder / "traces.parquet"
        self.tables = self.folder / "tables"
        self.anova = self.folder / "anova"
        self.statistics = self.folder / "statistics"
        self.figures = self.folder / "figures"
        self.responses = self.folder / "responses"
        self.design = self.folder / "design"
        self.chapter = self.folder / ".chapter.json"
        self.logs = self.folder / "logs"
        self.parts = self.folder / "parts"
        self.profile = self.parts / "look_aheads.parquet"
        self.example = self.parts / "example.npz"
        self.uses = self.parts / "uses.npz"
        self.store = self.folder.parent / STORE

    @property
    def collected(self) -> list[Path]:
        """What every study has once its runs are in. Some have `shops` and `traces` too."""
        public = [self.instances, self.jobs, self.runs, self.best]
        return [*public, self.profile, self.example, self.uses]

    @property
    def analysed(self) -> list[Path]:
        return [self.tables, self.anova, self.statistics, self.figures]

    def shard(self, number: int | str) -> Path:
        return self.parts / "shards" / f"{number}.npz"

    def receipt(self, methods: str, window: str, look_ahead: str, shard: str) -> Path:
        """Says that a solve job's runs are in the store."""
        name = f"window_{window}-look_ahead_{look_ahead}-shard_{shard}.json"
        return self.parts / "solved" / methods / name

    def log(self, output: Path) -> Path:
        """The log of the job that makes a shard or a receipt."""
        return self.logs / output.relative_to(self.parts).with_suffix(".log")
