rule collect:
    """Gather a study's instances and runs, and pick each method's best look-ahead."""
    input:
        parts=lambda w: [ancient(str(path)) for path in STUDIES[w.study].job_outputs()],
        key=key_file("collect"),
    output:
        STUDY.outputs["collect"],
        checksums=STUDY.checksums("collect"),
    log:
        STUDY.log("collect"),
    priority: FIRST
    params:
        batchshop=command,
    shell:
        "{params.batchshop} collect --study {wildcards.study:q} > {log:q}"
