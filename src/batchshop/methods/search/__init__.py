"""Simulated annealing: of the jobs' order where the shop allows, and then of its batches."""

from batchshop.methods.search.solver import kernel_groups, search
from batchshop.methods.search.structure import kind_of

__all__ = ["kernel_groups", "kind_of", "search"]
