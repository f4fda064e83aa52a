"""Step: the ANOVA of each method."""

from batchshop.analysis.anova import anova_tables
from batchshop.pipeline.layout import Layout, Spec
from batchshop.pipeline.outputs import load_data, write_tables


def step(layout: Layout, spec: Spec) -> None:
    write_tables(layout.anova, anova_tables(load_data(layout, spec)))
