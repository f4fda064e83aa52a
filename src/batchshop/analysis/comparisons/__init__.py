"""The methods against each other, and against bounds and reference values."""
