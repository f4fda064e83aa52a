"""What the workflow's jobs run. Each module has a `step` that takes one task."""
