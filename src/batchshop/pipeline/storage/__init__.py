"""The files of a results folder, each with its format version."""
