"""Find the config of a start of Snakemake, and read it more strictly than Snakemake does."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from batchshop.design.config import load, merged, notices, validate
from batchshop.design.schema.document import Config
from batchshop.errors import InputError
from batchshop.own.failure import short_path

CONFIG = Path("config/config.yaml")


def find_config(
    beside: Path,
    files: Sequence[Path],
    command_line: Mapping[str, Any],
    handed: Mapping[str, Any],
    replace: bool,
) -> tuple[Config, list[str]]:
    """Return the config, and lines that say where it came from and what is unusual in it.

    Parameters
    ----------
    beside
        The Snakefile's folder. Its config serves if the working directory has none.
    files
        The files of --configfile, which change that config.
    command_line
        What Snakemake made of these files and of --config.
    handed
        The config of a workflow that includes ours. It takes the place of the command line, and
        of the first config too if it has studies.
    replace
        Whether --replace-workflow-config leaves out the first config.
    """
    if "studies" in handed:
        config, sources = validate(handed, "the workflow's config"), ["the including workflow"]
    else:
        first = [path for path in (CONFIG, beside / CONFIG) if path.is_file() and not replace][:1]
        paths = [*first, *([] if handed else map(short_path, files))]
        changes = handed or _beyond(files, command_line)
        if not paths and "studies" not in changes:
            raise InputError(f"there is no {CONFIG} in {Path.cwd()} or {beside}; use --configfile")
        named = ["the including workflow" if handed else "--config"] if changes else []
        config, sources = load(paths, changes), [*map(str, paths), *named]
    return config, [f"Config: {' with '.join(sources)}", *notices(config)]


def _beyond(files: Sequence[Path], command_line: Mapping[str, Any]) -> dict[str, Any]:
    """Return the part of the command line's config that came from --config."""
    of_files: dict[str, Any] = {}
    for path in files:
        of_files = merged(of_files, yaml.safe_load(path.read_bytes()) or {})
    return _difference(command_line, of_files)


def _difference(whole: Mapping[str, Any], base: Mapping[str, Any]) -> dict[str, Any]:
    changes = {}
    for key, value in whole.items():
        if isinstance(value, Mapping) and isinstance(base.get(key), Mapping):
            if inner := _difference(value, base[key]):
                changes[key] = inner
        elif key not in base or value != base[key]:
            changes[key] = value
    return changes
