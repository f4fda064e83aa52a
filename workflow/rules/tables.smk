# Which tables a study has depends on its factors and its runs. So this rule, like `statistics`,
# names the one that every study has, and SHA256SUMS, which lists the whole folder.


rule tables:
    """Tabulate each method's mean, overall and by each factor (Tables 8-3 to 8-11)."""
    input:
        instances=STUDY.instances,
        best=STUDY.best,
        key=key_file("tables"),
    output:
        STUDY.outputs["tables"],
        checksums=STUDY.checksums("tables"),
    log:
        STUDY.log("tables"),
    priority: FIRST
    params:
        batchshop=command,
    shell:
        "{params.batchshop} tables --study {wildcards.study:q} > {log:q}"
