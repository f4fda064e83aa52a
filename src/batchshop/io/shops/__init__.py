"""The formats that hold a shop and its jobs."""
