rule figures:
    input:
        STUDY.instances,
        STUDY.jobs,
        STUDY.best,
        STUDY.profile,
        STUDY.example,
        STUDY.anova,
        STUDY.statistics,
    output:
        directory(STUDY.figures),
    log:
        STUDY.logs / "figures.log",
    params:
        step=arguments("figures", outline),
    shell:
        STEP


rule report:
    input:
        expand(
            [
                STUDY.instances,
                STUDY.runs,
                STUDY.tables,
                STUDY.anova,
                STUDY.statistics,
                STUDY.figures,
            ],
            study=PLANS,
        ),
    output:
        RESULTS / REPORT,
    log:
        RESULTS / ".report.log",
    params:
        step=report_arguments,
    shell:
        STEP
