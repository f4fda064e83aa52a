"""Designed experiments: the config, the factorial and the instance generator."""
