"""The public `Instance`, joined to the reader of frames, which lies in a layer above it."""

from typing import Any

from batchshop.problem.instance import Instance


def _from_frame(frame: Any, **keywords: Any) -> Instance:
    """An instance from a job table. The keywords are those of `batchshop.read`."""
    from batchshop.io.read import from_frame

    return from_frame(frame, **keywords)


Instance.from_frame = staticmethod(_from_frame)

__all__ = ["Instance"]
