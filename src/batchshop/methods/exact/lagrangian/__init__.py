"""Branch and bound with Lagrangian bounds, for the thesis's shop under TWT."""
