# The experiment is config/config.yaml. Edit it, then run: snakemake --cores 8


include: "workflow/rules/config.smk"
include: "workflow/rules/common.smk"
include: "workflow/rules/generate.smk"
include: "workflow/rules/solve.smk"
include: "workflow/rules/collect.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/anova.smk"
include: "workflow/rules/statistics.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/by_name.smk"


rule all:
    """Build every study under `run`, and the report."""
    default_target: True
    input:
        rules.report.output,
