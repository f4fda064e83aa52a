rule generate:
    input:
        unpack(generate_inputs),
    output:
        STUDY.shard("{shard}"),
    log:
        STUDY.log(STUDY.shard("{shard}")),
    # Everything waits for these.
    priority: 1_000_000
    shell:
        STEP
