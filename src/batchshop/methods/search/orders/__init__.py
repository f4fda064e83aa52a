"""Annealing of one order of the jobs, for shops in which no two jobs can share a batch."""
