"""The commands about studies: `init`, `export`, `rerun`, `verify` and `prune`."""

import math
import shlex
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from batchshop.cli.output import add_output_options, deliver, output_path
from batchshop.errors import InputError
from batchshop.io.atomic import replacing
from batchshop.io.backup import sparing
from batchshop.workflow import SNAKEFILE

COPIED = ("config", "examples", "profiles", "workflow/profiles")
STUB = """\
# Edit config/config.yaml, then run: snakemake --cores 8
# The rules come from the installed batchshop, so they follow its upgrades.
from batchshop.workflow import SNAKEFILE


include: SNAKEFILE


rule study:
    default_target: True
    input:
        rules.all.input,
"""


def register(commands: Any) -> None:
    """Add these commands to the parser's."""
    summary = "make a folder in which Snakemake runs a study"
    parser = commands.add_parser("init", help=summary, description=_sentence(summary))
    parser.add_argument("folder", metavar="DIR", type=Path, help="the folder; it may exist")
    parser.set_defaults(handler=init)

    parser = _about_instance(commands, "export", "write an instance of a study as JSON")
    parser.add_argument(
        "--output", metavar="FILE", required=True, type=output_path([".json"]), help="a .json file"
    )
    parser.set_defaults(handler=export)

    parser = _about_instance(commands, "rerun", "repeat one run of a study, for its schedule")
    parser.add_argument("--method", required=True, help="a name in the results' `method` column")
    parser.add_argument("--window", type=float, help="default: the study's first")
    parser.add_argument("--look-ahead", type=float, help="default: the best for this instance")
    parser.add_argument("--repeat", type=int, default=1, help="which of the study's seeds, from 1")
    add_output_options(parser)
    parser.set_defaults(handler=rerun)

    summary = "check a study's kept schedules again; exit with 1 if one is wrong"
    parser = commands.add_parser("verify", help=summary, description=_sentence(summary))
    parser.add_argument(
        "folder", metavar="RESULTS", type=Path, help="such as results/main, or a schedules.parquet"
    )
    parser.add_argument(
        "--instances", metavar="FOLDER", type=Path, help="read the instances from these files"
    )
    parser.set_defaults(handler=verify)

    summary = "drop the stored runs that no study of a results folder uses"
    parser = commands.add_parser("prune", help=summary, description=_sentence(summary))
    parser.add_argument(
        "folder",
        metavar="RESULTS",
        type=Path,
        nargs="?",
        default="results",
        help="default: results",
    )
    parser.add_argument("--dry-run", action="store_true", help="only count them")
    parser.set_defaults(handler=prune)


def _about_instance(commands: Any, name: str, summary: str) -> Any:
    parser = commands.add_parser(name, help=summary, description=_sentence(summary))
    parser.add_argument("folder", metavar="RESULTS", type=Path, help="such as results/main")
    parser.add_argument("instance_id", metavar="ID", help="an instance_id of instances.parquet")
    return parser


def init(args: Namespace) -> int:
    """Copy the default config, the examples and the profiles into a folder, with a Snakefile."""
    project = Path(SNAKEFILE).parent
    files = {Path("Snakefile"): STUB.encode()} | {
        path.relative_to(project): path.read_bytes()
        for folder in COPIED
        for path in sorted((project / folder).rglob("*"))
        if path.is_file() and "__pycache__" not in path.parts
    }
    for name, content in files.items():
        target = args.folder / name
        if target.exists() and (target.is_dir() or target.read_bytes() != content):
            raise InputError(f"{target} exists already; choose another folder")
    for name, content in files.items():
        (args.folder / name).parent.mkdir(parents=True, exist_ok=True)
        with replacing(args.folder / name) as draft:
            draft.write_bytes(content)
    print(f"Edit {args.folder / 'config/config.yaml'} if you wish, and then:")
    print(f"  cd {shlex.quote(str(args.folder))} && snakemake --cores 8")
    return 0


def export(args: Namespace) -> int:
    """Write one instance of a finished study to a file."""
    from batchshop.io.shops.instance_json import write_instance
    from batchshop.pipeline.layout import Layout
    from batchshop.pipeline.storage.instances import stored_instance

    _, instance = stored_instance(Layout(args.folder), args.instance_id)
    with sparing(args.output) as draft:
        write_instance(instance, draft)
    print(f"Wrote {args.output}")
    return 0


def rerun(args: Namespace) -> int:
    """Make one run of a finished study again, and deliver its schedule as `solve` does."""
    from batchshop.pipeline import replay

    row = replay.stored_run(
        args.folder, args.instance_id, args.method, args.window, args.look_ahead, args.repeat
    )
    result = replay.rerun(args.folder, row)
    deliver(result, args)
    if row["objective"] is None:
        print(f"batchshop: the stored run failed, with status {row['status']}.", file=sys.stderr)
    elif not math.isclose(result.objective, row["objective"], rel_tol=1e-9):
        print(
            f"batchshop: the stored value is {row['objective']:.10g}. A run differs only under a "
            "time limit, or after its method has changed.",
            file=sys.stderr,
        )
    return 0


def verify(args: Namespace) -> int:
    """Check a study's kept schedules, and print each fault."""
    from batchshop.pipeline import verify

    count = wrong = 0
    for faults in verify.verify(args.folder, args.instances):
        count, wrong = count + 1, wrong + bool(faults)
        for fault in faults:
            print(fault)
    verdict = f"{wrong:,} wrong" if wrong else "all are feasible, and have their stored values"
    print(f"Checked {count:,} schedule{'s' * (count != 1)}: {verdict}.")
    return int(wrong > 0)


def prune(args: Namespace) -> int:
    """Shrink the store of runs to those that the studies use."""
    from batchshop.pipeline import prune

    dropped, kept, freed = prune.prune(args.folder, dry_run=args.dry_run)
    verb = "Would drop" if args.dry_run else "Dropped"
    print(f"{verb} {dropped:,} runs ({freed / 1e6:,.1f} MB); the studies use {kept:,}.")
    return 0


def _sentence(summary: str) -> str:
    return f"{summary[0].upper()}{summary[1:]}."
