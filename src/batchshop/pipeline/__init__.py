"""The engine of a study: from a config to tasks, and from tasks to stored results."""
