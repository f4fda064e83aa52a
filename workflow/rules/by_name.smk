import re

# The rule that writes each folder or file.
WRITERS = {rule: rule for rule in ("tables", "anova", "statistics", "figures")}
WRITERS |= {"design": "tables"}
WRITERS |= {f"{name}.parquet": "collect" for name in ("shops", "traces", "schedules")}


rule by_name:
    """Let a file that a SHA256SUMS lists, such as anova/batc.csv, be requested by its name."""
    input:
        lambda w: STUDIES[w.study].layout.checksums(WRITERS[w.part]),
    output:
        update(STUDY.folder / "{response}{part}{file}"),
    wildcard_constraints:
        response="(responses/[^/]+/)?",
        part="|".join(map(re.escape, WRITERS)),
        file=r"(/[^/]+\.(csv|md|tex|svg|pdf)|(?<=\.parquet))",
    localrule: True
    shell:
        "test -e {output:q} || {{ echo batchshop: the study has no {output:q} >&2; exit 2; }}"


ruleorder: tables > statistics > by_name
