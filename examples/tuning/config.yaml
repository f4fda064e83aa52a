# From a new heuristic to a tested comparison; docs/experiments.md goes through it.
#   snakemake --cores 2 --configfile examples/tuning/config.yaml
results_dir: results-tuning
run: [tuning]
own_methods:
  patient: examples/tuning/patient.py:patient
  restarts: examples/tuning/patient.py:restarts
studies:
  tuning:
    question: How long should a free furnace wait for more lots, and does that beat Iterative BATC?
    generator: examples/tuning/shops.py:draw
    factors:
      lots: [20, 40]
      arrivals: [steady, waves]
      furnace_size: [4, 6]
    replicates: 10
    methods: [edd, iterative_batc]
    variants:
      wait: {method: patient, patience: [0, 0.1, 0.2, 0.4, 0.8]}
      shaken: {method: restarts, patience: 0.2, iterations: 10}
      quick: {method: search, iterations: 5000}
    seeds: 3
    responses: [twt, batches, unused_capacity]
