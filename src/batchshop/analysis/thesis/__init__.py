"""Our results beside those of Tewari (2012)."""
