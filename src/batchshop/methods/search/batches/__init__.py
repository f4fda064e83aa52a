"""Annealing over lists of batches, one for each stage. It serves every shop."""
