# A config and its results, as format version 1 stored them. Never regenerate these files.
version: 1
seed: 2012
studies:
  s:
    replicates: 2
    factors:
      machines_1: [1, 2]
      machines_2: 2
      batch_size_1: 2
      batch_size_2: 3
      families: 2
      jobs_per_family: 3
      release_factor: 0.25
      due_date_factor: 1.1
      bottleneck_factor: 0.25
    methods: [iterative_batc, edd, random]
    look_aheads: [1, 3]
