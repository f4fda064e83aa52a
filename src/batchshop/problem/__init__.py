"""The problem: instances, schedules and the checker."""
