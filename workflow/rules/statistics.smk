rule statistics:
    """Rank the methods, compare them in pairs, and test the thesis's claims."""
    input:
        instances=STUDY.instances,
        best=STUDY.best,
        key=key_file("statistics"),
    output:
        STUDY.outputs["statistics"],
        checksums=STUDY.checksums("statistics"),
    log:
        STUDY.log("statistics"),
    priority: FIRST
    params:
        batchshop=command,
    shell:
        "{params.batchshop} statistics --study {wildcards.study:q} > {log:q}"
