# The whole study. Edit it and run `snakemake --cores 8` again; docs/config-keys.md lists every key.
version: 1
seed: 2012
results_dir: results

# The studies to build. The first gives the report's headline.
run: [main, two_level, families, readings, windows, exact, milp, near_optimal, at_once, future_work]

# Your own methods, to be named under a study's `methods` or `variants`; see docs/experiments.md.
# own_methods:
#   heaviest_first: examples/my_method.py:heaviest_first

studies:
  # Table 7-1 of the thesis: 2,304 cells.
  main:
    question: Which of the thesis's six methods is best, and which factors matter?
    claims: true                          # test what the thesis says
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
    question: How large is each factor's effect, and what do newer methods gain?
    claims: true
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
    variants:
      # The thesis reports the best of ten look-aheads. This is one run, from the grid's middle.
      one_look_ahead: {method: iterative_batc, look_ahead: 2.5}
    budgets:
      search: {iterations: 50000}

  # Table 8-10: the same number of jobs in more and more families.
  families:
    question: What happens when the same jobs fall into more families?
    claims: true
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
    question: Which conclusions depend on how the thesis is read?
    claims: true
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
      release_span: [per_stage, pooled]   # Table 7-1, or equation 7.1 as printed
      rules_wait: [false, true]
    windows: [4, 8]

  # The time window, from none to wide.
  windows:
    question: Does a wider time window help?
    claims: true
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
    question: How far from the optimum are the heuristics?
    claims: true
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
    methods: [exact, batc, iterative_batc]
    budgets:
      exact: {time_limit: 1}

  # What HiGHS finds and proves by itself on the thesis's model.
  milp:
    question: How large a shop can the thesis's MILP solve?
    claims: true
    replicates: 3
    factors:
      machines_1: 2
      machines_2: 2
      batch_size_1: 4
      batch_size_2: 4
      families: 3
      total_jobs: [3, 4, 6, 12, 24]
      release_factor: 0.25
      due_date_factor: 1.1
      bottleneck_factor: 0.25
    methods: [milp, exact, iterative_batc]
    budgets:
      milp: {time_limit: 1.2, iterations: 0}
      exact: {time_limit: 1}

  # Table 8-1 does not state its batch size, so this crosses it.
  near_optimal:
    question: Does the heuristics' distance from the best known schedule depend on the batch size?
    claims: true
    replicates: 10
    factors:
      machines_1: 2
      machines_2: 2
      batch_size_1: [1, 4]
      batch_size_2: [1, 4]
      families: [2, 3]
      jobs_per_family: [4, 8, 16, 30]
      release_factor: 0.25
      due_date_factor: 1.1
      bottleneck_factor: 0.25
    methods: [search, batc, iterative_batc]
    budgets:
      search: {iterations: 50000}

  # Section 9.1: every job is released at time 0.
  at_once:
    question: Are the batches full when all jobs are there from the start?
    claims: true
    replicates: 10
    factors:
      machines_1: 3
      machines_2: 3
      batch_size_1: [4, 8]
      batch_size_2: [1, 4, 8]
      families: 3
      jobs_per_family: [8, 24]
      release_factor: 0
      due_date_factor: 1.1
      bottleneck_factor: 0.25
    methods: [batc, iterative_batc]

  # The thesis's last chapter. Each set of jobs runs under 16 of the 32 mixtures of five rules.
  future_work:
    question: >-
      What do setups, buffers, waiting limits, dedicated machines and unequal capacities cost,
      and does Iterative BATC's lead survive them?
    replicates: 10
    factors:
      machines_1: 3
      machines_2: 3
      batch_size_1: 4
      batch_size_2: 4
      families: 3
      jobs_per_family: 15
      release_factor: [0.25, 0.5, 0.75]
      due_date_factor: 1.1
      bottleneck_factor: 0.25
      setup_factor: [0, 0.25]             # the first level of each is the thesis's shop
      buffer: [.inf, 4]
      max_wait_factor: [.inf, 1]
      dedication: [0, 0.5]
      capacity_spread: [0, 0.5]
    fraction: {resolution: 5}
    methods: [batc, iterative_batc, wait_batc, edd, fifo, atc, search]
    budgets:
      search: {iterations: 20000}
    responses: [twt, makespan]
