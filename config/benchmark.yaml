# The search on a folder of instance files. Point `folder` and `reference` at your own, then:
#   snakemake --cores 1 --configfile config/benchmark.yaml
results_dir: results-benchmark
run: [benchmark]
studies:
  benchmark:
    folder: instances
    reference: instances/reference.csv
    methods: [search]
    budgets:
      search: {time_limit_per_job: 0.01}
