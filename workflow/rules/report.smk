rule report:
    input:
        unpack(report_inputs),
        chapters=expand(STUDY.chapter, study=PLANS),
    output:
        SESSION.report.outputs,
    log:
        SESSION.report.log,
    shell:
        STEP
