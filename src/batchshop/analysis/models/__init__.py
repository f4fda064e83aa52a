"""What the factors do: the linear model, its analysis of variance, and two-level effects."""
