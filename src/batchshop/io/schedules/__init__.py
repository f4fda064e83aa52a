"""The formats that hold a schedule."""
