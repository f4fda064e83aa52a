# Edit config/config.yaml, then run: snakemake --cores 8


include: "workflow/rules/common.smk"
include: "workflow/rules/design.smk"
include: "workflow/rules/solve.smk"
include: "workflow/rules/analyse.smk"
include: "workflow/rules/report.smk"


rule all:
    default_target: True
    input:
        rules.report.output,
