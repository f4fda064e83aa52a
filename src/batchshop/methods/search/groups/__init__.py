"""Annealing of groups of jobs that go through all stages together, one group after another."""
