"""Step: a study's figures, as SVG for the page and PDF for a paper."""

import json
from collections.abc import Iterator

import matplotlib

from batchshop.analysis.table import amount
from batchshop.pipeline import store
from batchshop.pipeline.layout import Layout, Spec
from batchshop.pipeline.outputs import INDEX, load_data, new_folder, read_tables
from batchshop.pipeline.shards import stored_instance
from batchshop.plots import factors, methods
from batchshop.plots.common import Plot
from batchshop.plots.gantt import gantt
from batchshop.plots.style import save
from batchshop.problem.schedule import Schedule


def step(layout: Layout, spec: Spec) -> None:
    captions = {}
    with new_folder(layout.figures) as draft, matplotlib.rc_context({"font.size": 8.5}):
        for name, plot in _plots(layout, spec):
            if plot:
                save(plot.figure, draft / f"{name}.svg")
                plot.figure.set_layout_engine("none")  # the layout is solved by now
                save(plot.figure, draft / f"{name}.pdf")
                captions[name] = plot.caption
        (draft / INDEX).write_text(json.dumps(captions))
    print(f"{len(captions)} figures")


def _plots(layout: Layout, spec: Spec) -> Iterator[tuple[str, Plot | None]]:
    data = load_data(layout, spec)
    first, statistics = data.first_reading, read_tables(layout.statistics)
    best = first.ranking[0]
    yield "profiles", methods.profiles(first)
    yield "effect_sizes", factors.effect_sizes(statistics["split_plot"].frame)
    yield "main_effects", factors.main_effects(data)
    yield "interactions", factors.interactions(first, read_tables(layout.anova)[best].frame)
    if "effects" in statistics:
        effects = statistics["effects"].frame
        effects = effects[effects["method"] == best]
        yield "pareto", factors.pareto(effects, best)
        yield "half_normal", factors.half_normal(effects, best)
    yield "residuals", factors.residuals(first)
    yield "look_aheads", methods.look_aheads(data, store.read(layout.profile).to_pandas())
    yield "windows", methods.windows(data)
    yield "passes", methods.passes(first)
    yield "run_times", methods.run_times(first)
    yield "gantt", _example(layout)


def _example(layout: Layout) -> Plot:
    about, table = store.stamp_of(layout.example)["provenance"], store.read(layout.example)
    _, instance = stored_instance(layout, about["instance_id"])
    start, machine = (
        table[name].to_numpy().reshape(-1, len(instance.job_ids)) for name in ("start", "machine")
    )
    caption = (
        f"The schedule of {about['method']} for {about['instance_id']}: TWT {amount(about['twt'])}."
    )
    return Plot(caption, gantt(Schedule(instance, start, machine)))
