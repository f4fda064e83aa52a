"""The statistics of a study that compare its methods, and test the thesis."""

from batchshop.analysis import anova, paired, quality, two_level
from batchshop.analysis.data import Data
from batchshop.analysis.table import Table
from batchshop.analysis.thesis.claims import verdicts, verdicts_by_reading
from batchshop.analysis.thesis.tables import side_by_side


def statistics(data: Data) -> dict[str, Table]:
    first = data.first_reading
    tables = {
        "ranking": paired.ranking(first),
        "friedman": paired.friedman(first),
        "pairs": paired.pairs(first),
        "split_plot": anova.split_plot(first),
        "diagnostics": anova.diagnostics(first),
        "run_times": quality.run_times(first),
        "claims": verdicts(first),
    }
    if two_level.applies(first):
        tables["effects"] = two_level.effects_table(first)
    if data.switches:
        tables["claims_by_reading"] = verdicts_by_reading(data)
    return tables | side_by_side(first)
