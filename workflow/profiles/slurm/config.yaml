# snakemake --profile workflow/profiles/slurm
# The resources are those of docs/performance.md at ten times the study, with room to spare.
executor: slurm
jobs: 100
latency-wait: 30
default-resources:
  mem_mb: 1000
  runtime: 10       # minutes
  # slurm_partition: batch
  # slurm_account: my-project
set-resources:
  generate: {mem_mb: 1000, runtime: 10}
  solve: {mem_mb: 2000, runtime: 120}      # under a time limit: at least shard_size × the limit
  solve_batc: {mem_mb: 1000, runtime: 10}
  collect: {mem_mb: 2000, runtime: 10}
  best: {mem_mb: 2000, runtime: 10}
  example: {mem_mb: 2000, runtime: 10}
  tables: {mem_mb: 2000, runtime: 10}
  anova: {mem_mb: 2000, runtime: 10}
  statistics: {mem_mb: 2000, runtime: 10}
  figures: {mem_mb: 2000, runtime: 10}
  report: {mem_mb: 1000, runtime: 10}
# Slurm gives each job a core of its own, so a run under a time limit need not claim more.
set-threads:
  solve: 1
