"""The Gantt chart, as a still figure and as a page."""

from batchshop.plots.gantt.still import gantt

__all__ = ["gantt"]
