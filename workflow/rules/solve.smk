import math

RUNS = STUDY.solved("{methods}", "{window}", "{look_ahead}", "{shard}", "{key}")


def job_of(wildcards):
    return PIPELINE.solve_jobs[wildcards.study, wildcards.key]


def chosen(setting):
    """The job's methods, windows or look-aheads. Quick runs share a job."""
    return lambda w: STUDIES[w.study].selection(job_of(w))[setting]


def threads_of(wildcards):
    """Reserve a real core for a run under a time limit: 4 threads of --cores 8 on two cores."""
    first = STUDIES[wildcards.study].configurations[job_of(wildcards).configurations[0]]
    return math.ceil(cores() / available_cpu_count()) if first.timed else 1


rule solve:
    """Run methods at a window and a look-ahead on a shard, and check every schedule."""
    input:
        # Its name says what it holds, so its time does not matter.
        instances=lambda w: ancient(str(STUDIES[w.study].shard_file(job_of(w).shard))),
    output:
        RUNS,
    log:
        STUDY.log(RUNS),
    # Started last, a long job would leave the other cores idle.
    priority: lambda wildcards: math.ceil(job_of(wildcards).seconds)
    threads: threads_of
    params:
        batchshop=command,
        methods=chosen("methods"),
        windows=chosen("windows"),
        look_aheads=chosen("look_aheads"),
        part=lambda w: f"{job_of(w).part}/{job_of(w).parts}",
    shell:
        "{params.batchshop} solve --study {wildcards.study:q} --methods {params.methods:q}"
        " --windows {params.windows} --look-aheads {params.look_aheads}"
        " --instances {input.instances:q} --part {params.part} --output {output:q} > {log:q}"
