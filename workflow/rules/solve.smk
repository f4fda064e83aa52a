RECEIPT = STUDY.receipt("{methods}", "{window}", "{look_ahead}", "{shard}")


rule solve:
    input:
        unpack(solve_inputs),
    output:
        RECEIPT,
    log:
        STUDY.log(RECEIPT),
    priority: longest_first
    threads: slots
    shell:
        STEP


rule collect:
    input:
        unpack(collect_inputs),
    output:
        STUDY.collected,
    log:
        STUDY.logs / "collect.log",
    # A study's last steps use one core, so they run beside the other studies' solve jobs.
    priority: 1_000_000
    shell:
        STEP
