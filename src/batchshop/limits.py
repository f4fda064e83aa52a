"""Sizes past which input is refused before anything is allocated. See docs/limits.md."""

FILE_BYTES = 100_000_000
JOBS = 200_000
STAGES = 50
MACHINES = 10_000
BATCH_SIZE = 1_000_000_000
MAGNITUDE = 1e15
# The horizon over the shortest processing time. Past this, a double cannot tell batches apart.
TIME_RANGE = 1e12

YAML_BYTES = 1_000_000
YAML_DEPTH = 20
YAML_NODES = 100_000
LEVELS = 200
INSTANCES = 1_000_000
RUNS = 100_000_000
WORKFLOW_JOBS = 100_000
