"""The dispatching kernel behind BATC and the comparison rules. docs/methods.md states the rule."""
