"""Solving runs, repeating one, and laying them out as tables."""
