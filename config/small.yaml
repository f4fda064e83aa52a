# A first look, in under a minute: snakemake --cores 8 --configfile config/small.yaml
results_dir: results-small
run: [small]
studies:
  small:
    replicates: 3
    factors:
      machines_1: [3, 5]
      machines_2: [3, 5]
      batch_size_1: 4
      batch_size_2: 4
      families: 3
      jobs_per_family: [10, 25]
      release_factor: [0.25, 0.75]
      due_date_factor: 1.1
      bottleneck_factor: 0.25
    windows: [4, 8]
    look_aheads: [1, 3]
