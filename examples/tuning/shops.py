"""A generator of your own: a function from random numbers and factor levels to an instance."""

from numpy.random import Generator

from batchshop import Instance, Job, Stage


def draw(rng: Generator, lots: int, arrivals: str, furnace_size: int) -> Instance:
    """A wet bench and a furnace, whose lots arrive steadily or in four waves."""
    families = {name: [rng.uniform(2, 4), rng.uniform(8, 16)] for name in ("ox", "nit", "poly")}
    span = lots * 12 / (2 * furnace_size) / 0.8  # the furnaces' load, were every batch full
    jobs = []
    for number in range(lots):
        family = list(families)[rng.integers(3)]
        share = rng.random() if arrivals == "steady" else rng.integers(4) / 4 + rng.random() / 16
        due = share * span + 1.3 * sum(families[family])
        jobs.append(Job(f"L{number + 1}", family, share * span, due, rng.uniform(0.2, 1)))
    return Instance([Stage(3, 2), Stage(2, furnace_size)], families, jobs)
