# The whole study. Edit it and run `snakemake --cores 8` again; docs/config.md lists every key.
version: 1
seed: 2012
results_dir: results

# The studies to build. The first gives the report's headline.
run: [main, two_level, families, readings, windows, exact]

# Your own methods, to be named under a study's `methods`:
# own_methods:
#   heaviest_first: examples/my_method.py:heaviest_first

studies:
  # Table 7-1 of the thesis: 2,304 cells.
  main:
    replicates: 5
    factors:
      machines_1: [3, 5]
      machines_2: [3, 5]
      batch_size_1: [1, 4, 8]
      batch_size_2: [1, 4, 8]
      families: [3, 5]
      jobs_per_family: [10, 15, 25, 50]
      release_factor: [0.25, 0.75]        # α: how far the releases are spread
      due_date_factor: [1.1, 1.5]         # g₁: the time allowed, in processing times
      bottleneck_factor: [0.25, 0.375]    # g₃: the bottleneck's extra workload
    methods: [batc, iterative_batc, random, edd, fifo, atc]
    windows: [4, 8]                       # Δt; the per-factor tables use the first
    look_aheads: [0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 3.5, 4.0, 4.5, 5.0]

  # The 2^9 design that section 7.2 describes, with the methods that go past the thesis.
  two_level:
    replicates: 5
    factors:
      machines_1: [3, 5]
      machines_2: [3, 5]
      batch_size_1: [4, 8]
      batch_size_2: [4, 8]
      families: [3, 5]
      jobs_per_family: [10, 15]
      release_factor: [0.25, 0.75]
      due_date_factor: [1.1, 1.5]
      bottleneck_factor: [0.25, 0.375]
    methods: [batc, iterative_batc, random, edd, fifo, atc, wait_batc, search]
    budgets:
      search: {iterations: 50000}

  # Table 8-10: the same number of jobs in more and more families.
  families:
    replicates: 200
    factors:
      machines_1: 5
      machines_2: 5
      batch_size_1: 8
      batch_size_2: 8
      families: [3, 5, 9, 12]
      total_jobs: 180
      release_factor: 0.75
      due_date_factor: 1.5
      bottleneck_factor: 0.25

  # Which conclusions depend on how the thesis is read. The first level of a switch is ours.
  readings:
    replicates: 3
    factors:
      machines_1: [3, 5]
      machines_2: [3, 5]
      batch_size_1: [1, 8]
      batch_size_2: [1, 8]
      families: 3
      jobs_per_family: [10, 25]
      release_factor: [0.25, 0.75]
      due_date_factor: [1.1, 1.5]
      bottleneck_factor: [0.25, 0.375]
      adjust: [before_dates, after_dates, none]
      rules_wait: [false, true]

  # The time window, from none to wide.
  windows:
    replicates: 20
    factors:
      machines_1: 3
      machines_2: 3
      batch_size_1: [1, 4, 8]
      batch_size_2: [1, 4, 8]
      families: 3
      jobs_per_family: 25
      release_factor: [0.25, 0.75]
      due_date_factor: 1.1
      bottleneck_factor: 0.25
    methods: [iterative_batc, wait_batc]
    windows: [4, 0, 1, 2, 8, 16]

  # Tables 8-1 and 8-2, under short time limits. config/long.yaml has longer ones.
  exact:
    replicates: 10
    factors:
      machines_1: 2
      machines_2: 2
      batch_size_1: 4
      batch_size_2: 4
      families: [2, 3]
      jobs_per_family: [4, 8, 16, 30]
      release_factor: 0.25
      due_date_factor: 1.1
      bottleneck_factor: 0.25
    methods: [milp, exact, batc, iterative_batc]
    budgets:
      milp: {time_limit: 0.5}
      exact: {time_limit: 2}
