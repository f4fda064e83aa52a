"""Step: the page that covers every study."""

from batchshop.io.atomic import replacing
from batchshop.pipeline import store
from batchshop.pipeline.layout import REPORT, Layout, Spec
from batchshop.pipeline.outputs import read_index, read_tables
from batchshop.report.findings import Chapter
from batchshop.report.page import render


def step(results: Layout, spec: Spec) -> None:
    page = render([_chapter(name, Layout(results.folder / name)) for name in spec["studies"]])
    with replacing(results.folder / REPORT) as draft:
        draft.write_text(page, encoding="utf-8")


def _chapter(name: str, layout: Layout) -> Chapter:
    figures = {
        figure: (caption, (layout.figures / f"{figure}.svg").read_bytes())
        for figure, caption in read_index(layout.figures).items()
    }
    return Chapter(
        name=name,
        instances=store.row_count(layout.instances),
        runs=store.row_count(layout.runs),
        provenance=store.stamp_of(layout.runs)["provenance"],
        tables=read_tables(layout.tables),
        anova=read_tables(layout.anova),
        statistics=read_tables(layout.statistics),
        figures=figures,
    )
