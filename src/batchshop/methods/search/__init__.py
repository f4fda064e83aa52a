"""Simulated annealing over the batches of all stages at once."""

from batchshop.methods.search.solver import search

__all__ = ["search"]
