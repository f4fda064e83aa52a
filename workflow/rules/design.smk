rule generate:
    output:
        STUDY.shard_instances("{shard}"),
        STUDY.shard_jobs("{shard}"),
    log:
        STUDY.logs / "generate/{shard}.log",
    params:
        step=arguments("generate", lambda plan, job: plan.shard_spec(int(job.shard)), "shard"),
    shell:
        STEP
