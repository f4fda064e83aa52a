# The long time limits behind docs/exact.md: snakemake --cores 2 --configfile config/long.yaml
results_dir: results-long
run: [exact, milp]
studies:
  exact:
    shard_size: 8     # one replicate a job, so that more cores share the work
    budgets:
      exact: {time_limit: 60}
  milp:
    shard_size: 5
    budgets:
      milp: {time_limit: 60}
