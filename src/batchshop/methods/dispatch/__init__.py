"""The dispatching kernel behind BATC and the comparison rules."""
