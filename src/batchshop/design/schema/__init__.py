"""The keys of a config, with their defaults and their checks. docs/config.md describes each."""
