"""Step: paired comparisons, effects, and the verdicts on the thesis."""

from batchshop.analysis.statistics import statistics
from batchshop.pipeline.layout import Layout, Spec
from batchshop.pipeline.outputs import load_data, write_tables


def step(layout: Layout, spec: Spec) -> None:
    write_tables(layout.statistics, statistics(load_data(layout, spec)))
