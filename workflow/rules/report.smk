rule report:
    """Put the chapters of all studies on one page."""
    input:
        chapters=expand(rules.figures.output, study=STUDIES),
        key=key_file("report"),
    output:
        page=PIPELINE.folder / REPORT,
        checksums=PIPELINE.folder / REPORT_CHECKSUMS,
    log:
        PIPELINE.folder / REPORT_LOG,
    params:
        batchshop=command,
    shell:
        "{params.batchshop} report --output {output.page:q} > {log:q}"
