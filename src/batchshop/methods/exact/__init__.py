"""Our strongest proof of an optimum or of a lower bound. docs/exact.md says why it is valid."""

from batchshop.methods.exact.solver import exact, warm_up

__all__ = ["exact", "warm_up"]
