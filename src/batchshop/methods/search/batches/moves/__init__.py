"""The moves of the batch search, and the menu from which they are drawn."""
