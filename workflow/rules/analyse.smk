rule analyse:
    input:
        unpack(analyse_inputs),
        results=STUDY.collected,
    output:
        # Whole folders, so that a table that no longer applies goes with its folder.
        [directory(folder) for folder in STUDY.analysed],
        STUDY.chapter,
    log:
        STUDY.logs / "analyse.log",
    priority: 1_000_000
    shell:
        STEP
