"""The sentences that stand under a table and say which values and instances it rests on."""

from batchshop.analysis import rivals, tuning
from batchshop.analysis.comparisons.quality import inheritance
from batchshop.analysis.data import Data
from batchshop.analysis.words import counted, listed, method_name, number

WINNERS_ONLY = (
    "Of a sweep, only the winner is shown, here on all instances, those that picked it included. "
    "The CSV has every setting."
)


def on_means(data: Data) -> str:
    """Return the note of a table of means, which takes every reading and every copy."""
    sentences = [on_values(data)]
    if len(data.readings) > 1:
        sentences.append(
            f"These means pool all {len(data.readings)} readings of the thesis, so they differ "
            "from those of the tests and figures, which take the first."
        )
    if len(data.copies):
        sentences.append(f"{_copies(data)} These means count them all, and the tests each once.")
    return _joined(sentences)


def on_tests(data: Data) -> str:
    """Return the note of a table of tests or intervals."""
    first = data.setting(zip(data.switches, next(iter(data.readings)), strict=True))
    reading = f"This is for the first reading of the thesis: {first}." * bool(first)
    return _joined([on_values(data), reading, on_copies(data)])


def on_values(data: Data) -> str:
    """Say what one value is, where it is not simply one run's own, and which values are missing."""
    grids: dict[int, list[str]] = {}
    for method in data.methods:
        grids.setdefault(len(data.outline.grids[method][1]), []).append(method)
    sentences = [
        f"For {_named(methods)}, an instance's value is the best of {number(size)} look-aheads."
        for size, methods in grids.items()
        if size > 1
    ]
    if data.seeded:
        seeds = number(int(data.all_best["repeat"].max()))
        named = _named(data.seeded)
        sentences.append(f"For {named}, an instance's value is a mean of {seeds} seeds.")
    if published := [name for name in data.methods if name in data.outline.rivals]:
        sentences.append(rivals.caveat(published, data.attempted))
    return _joined([*sentences, on_times(data), inheritance(data), on_failures(data)])


def on_times(data: Data) -> str:
    """Say, if the response is a time, that it leaves out the runs at the other look-aheads."""
    searched = [method for method in data.methods if len(data.outline.grids[method][1]) > 1]
    if data.response.key not in ("cpu_seconds", "seconds") or not searched:
        return ""
    return (
        f"For {_named(searched)}, this is the time of the best look-ahead's run alone; "
        "the table of run times counts them all."
    )


def on_failures(data: Data) -> str:
    """Say which instances and methods are left out because runs failed."""
    sentences = []
    if len(data.unsolved) and len(data.instances):
        sentences.append(
            f"The methods are compared on the {len(data.instances):,} of "
            f"{counted(len(data.attempted), 'instance')} that all of them solved."
        )
    if data.left_out:
        sentences.append(f"{_named(list(data.left_out))} failed too often to be compared.")
    return _joined(sentences)


def on_copies(data: Data) -> str:
    """Say that some instances are identical, and that the tests count them once."""
    return f"{_copies(data)} Identical ones count once." if len(data.copies) else ""


def on_held_out(data: Data) -> str:
    """Say which instances compare a sweep's winner with the other methods."""
    split = tuning.split(data)
    count = counted(len(split.held_out.instances), "instance")
    return f"Only the {count} held out from tuning count." if split.held else split.description


def _copies(data: Data) -> str:
    total = len(data.attempted)
    cause = "; the generator may seed itself instead of using `rng`" * bool(data.outline.generator)
    return f"Of the {total:,} instances, only {total - len(data.copies):,} are distinct{cause}."


def _named(methods: list[str]) -> str:
    names = list(map(method_name, methods))
    return listed(names if len(names) <= 6 else [*names[:4], f"{len(names) - 4} more"])


def _joined(sentences: list[str]) -> str:
    return " ".join(filter(None, sentences))
