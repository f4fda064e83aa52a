# The long time limits behind docs/exact.md: snakemake --cores 2 --configfile config/long.yaml
results_dir: results-long
run: [exact]
studies:
  exact:
    shard_size: 8     # one replicate a job, so that more cores share the work
    budgets:
      milp: {time_limit: 10}
      exact: {time_limit: 60}
