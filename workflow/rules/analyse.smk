# Each output is a whole folder, so that a table that no longer applies goes with it.


rule tables:
    input:
        STUDY.instances,
        STUDY.best,
    output:
        directory(STUDY.tables),
    log:
        STUDY.logs / "tables.log",
    params:
        step=arguments("tables", outline),
    shell:
        STEP


rule anova:
    input:
        STUDY.instances,
        STUDY.best,
    output:
        directory(STUDY.anova),
    log:
        STUDY.logs / "anova.log",
    params:
        step=arguments("anova", outline),
    shell:
        STEP


rule statistics:
    input:
        STUDY.instances,
        STUDY.best,
    output:
        directory(STUDY.statistics),
    log:
        STUDY.logs / "statistics.log",
    params:
        step=arguments("statistics", outline),
    shell:
        STEP
