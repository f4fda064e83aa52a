"""The search against reference values: search.py FOLDER CHIANG TWO_STAGE TINY.

Each set and time limit is a folder study, run in FOLDER. The search was tuned on the first, third …
file of each reference list; the others are held out. Writes FOLDER/search.png.
"""

import random
import subprocess
import sys
from pathlib import Path

import pandas as pd
import yaml

from batchshop.plots import common
from batchshop.plots.style import save

SAMPLE = 30
PER_JOB = (0.0001, 0.0003, 0.001, 0.003, 0.01, 0.03, 0.1)
SECONDS = (0.02, 0.05, 0.15, 0.5, 1.5)


def study(reference: Path, files: list[str], **budget: float) -> dict[str, object]:
    return {
        "folder": str(reference.parent),
        "files": files,
        "reference": str(reference),
        "methods": ["search"],
        "budgets": {"search": budget},
        "shard_size": 15,
    }


def run(folder: Path, studies: dict[str, dict[str, object]]) -> None:
    subprocess.run(
        [sys.executable, "-m", "batchshop", "init", folder], check=True, stdout=subprocess.DEVNULL
    )
    (folder / "search.yaml").write_text(yaml.safe_dump({"run": list(studies), "studies": studies}))
    targets = [f"results/{name}/tables" for name in studies]
    snakemake = [sys.executable, "-m", "snakemake", *targets, "--configfile", "search.yaml"]
    subprocess.run([*snakemake, "--cores", "all", "--quiet", "all"], cwd=folder, check=True)


def results(folder: Path, name: str) -> pd.DataFrame:
    instances, runs = (
        pd.read_parquet(folder / "results" / name / f"{table}.parquet")
        for table in ("instances", "runs")
    )
    return instances.merge(runs, on="instance_id").set_index("instance_id")


def ratio(name: str, runs: pd.DataFrame) -> float:
    total, gain = runs["twt"].sum() / runs["reference"].sum(), runs["reference"] - runs["twt"]
    print(
        f"{name}: {len(runs)} files, {runs['seconds'].mean():.3f} s, ratio {total:.4f}, "
        f"{(gain > 0.005).sum()} better, {(gain < -0.005).sum()} worse"
    )
    return float(total)


def plot(path: Path, chiang: list[float], published: pd.Series, two_stage: list[float]) -> None:
    figure, (left, right) = common.panels(2, 2, 2.5)
    left.plot(PER_JOB, chiang, label="search", **common.look(0))
    for index, name in enumerate(("vns_mean", "pils_mean"), 1):
        label = f"{name.removesuffix('_mean').upper()}, published"
        style = common.look(index) | {"linestyle": "", "markersize": 6}
        left.plot(0.1, published[name] / published["best_known"], label=label, **style)
    left.set(title="Chiang, one stage", xlabel="Seconds for each job", ylabel="TWT ÷ best known")
    left.legend(loc="upper center", framealpha=1)
    right.plot(SECONDS, two_stage, **common.look(0))
    right.set(title="Two stages", xlabel="Seconds for each instance")
    for axes in (left, right):
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.axhline(1, color="grey", linewidth=1)
    save(figure, path)


def main(folder: Path, *sets: Path) -> None:
    chiang, two_stage, tiny = (next(each.resolve().glob("*.csv")) for each in sets)
    files = {path: list(pd.read_csv(path)["file"]) for path in (chiang, two_stage, tiny)}
    sample = random.Random(0).sample(files[chiang][1::2], SAMPLE)
    samples = {
        f"sample_{n}": study(chiang, sample, time_limit_per_job=limit)
        for n, limit in enumerate(PER_JOB)
    }
    stages = {
        f"two_stage_{n}": study(two_stage, files[two_stage], time_limit=limit)
        for n, limit in enumerate(SECONDS)
    }
    whole = {
        "chiang": study(chiang, ["*.txt"], time_limit_per_job=0.01),
        "tiny": study(tiny, files[tiny], time_limit=0.2),
    }
    run(folder, whole | samples | stages)

    def held_out(name: str, reference: Path) -> float:
        ratio(name, results(folder, name))
        return ratio(f"{name}, held out", results(folder, name).loc[files[reference][1::2]])

    ratio("tiny", results(folder, "tiny"))
    held_out("chiang", chiang)
    plot(
        folder / "search.png",
        [ratio(name, results(folder, name)) for name in samples],
        pd.read_csv(chiang, index_col="file").loc[sample].sum(),
        [held_out(name, two_stage) for name in stages],
    )


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
