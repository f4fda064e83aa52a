POINT = ("window", "look_ahead", "shard")


rule solve:
    input:
        rules.generate.output,
    output:
        STUDY.shard_runs(("{method}", "{window}", "{look_ahead}"), "{shard}"),
    log:
        STUDY.logs / "solve/{method}/window_{window}-look_ahead_{look_ahead}-{shard}.log",
    # The longest jobs are here; started last, they would leave the other cores idle.
    priority: 1
    threads: slots
    params:
        step=arguments("solve", lambda plan, job: plan.solve_spec(job.method), *POINT),
    shell:
        STEP


rule solve_batc:
    input:
        rules.generate.output,
    output:
        [STUDY.shard_runs((method, "{window}", "{look_ahead}"), "{shard}") for method in PAIR],
    log:
        STUDY.logs / "solve/batc/window_{window}-look_ahead_{look_ahead}-{shard}.log",
    params:
        step=arguments("solve", lambda plan, job: plan.solve_spec("batc"), *POINT),
    shell:
        STEP


ruleorder: solve_batc > solve


rule collect:
    input:
        shard_files(Layout.shard_instances),
        shard_files(Layout.shard_jobs),
        run_files,
    output:
        STUDY.instances,
        STUDY.jobs,
        STUDY.runs,
    log:
        STUDY.logs / "collect.log",
    params:
        step=arguments("collect", lambda plan, job: plan.provenance()),
    shell:
        STEP


rule best:
    input:
        STUDY.instances,
        STUDY.runs,
    output:
        STUDY.best,
        STUDY.profile,
    log:
        STUDY.logs / "best.log",
    params:
        step=arguments("best", outline),
    shell:
        STEP


rule example:
    input:
        rules.collect.output,
    output:
        STUDY.example,
    log:
        STUDY.logs / "example.log",
    params:
        step=arguments("example", outline),
    shell:
        STEP
