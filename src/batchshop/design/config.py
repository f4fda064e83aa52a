"""Load config files and validate them before any work starts."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from batchshop.design.schema.document import Config
from batchshop.design.strict_yaml import read_yaml
from batchshop.errors import InputError, listing
from batchshop.problem.values import Fault


def load(paths: Iterable[str | Path], overrides: Mapping[str, Any] | None = None) -> Config:
    """Later files, then the overrides, merge into maps and replace lists, as in Snakemake."""
    data: dict[str, Any] = {}
    names = []
    for path in map(Path, paths):
        document = read_yaml(path)
        if not isinstance(document, dict):
            raise InputError(f"{path}: must be a map of keys and values")
        data = _merged(data, document)
        names.append(str(path))
    if overrides:
        data = _merged(data, _with_nulls(overrides))
        names.append("--config")
    return validate(data, " with ".join(names))


def validate(data: Mapping[str, Any], source: str) -> Config:
    try:
        return Config.model_validate(data)
    except ValidationError as error:
        raise InputError(listing(source, [_describe(item) for item in error.errors()])) from None


def _with_nulls(value: Any) -> Any:
    """Snakemake hands over each value of --config as text, null included."""
    if isinstance(value, Mapping):
        return {key: _with_nulls(item) for key, item in value.items()}
    return None if value in ("null", "Null", "NULL", "~", "") else value


def _merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in changes.items():
        both_maps = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        merged[key] = _merged(base[key], value) if both_maps else value
    return merged


def _describe(error: ErrorDetails) -> str:
    cause = error["msg"].removeprefix("Value error, ").replace("Input should be", "must be")
    cause = "is missing" if error["type"] == "missing" else cause
    place = tuple(part for part in error["loc"] if part != "[key]")
    return str(Fault(place, cause)) if place else cause
