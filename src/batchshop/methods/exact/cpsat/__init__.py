"""A model of any shop and objective, for the CP-SAT solver of OR-Tools."""
