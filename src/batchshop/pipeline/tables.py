"""Step: the comparison tables."""

from batchshop.analysis.means import means_tables
from batchshop.analysis.quality import quality_tables
from batchshop.pipeline.layout import Layout, Spec
from batchshop.pipeline.outputs import load_data, write_tables


def step(layout: Layout, spec: Spec) -> None:
    data = load_data(layout, spec)
    write_tables(layout.tables, quality_tables(data) | means_tables(data))
