"""A plan with names, setups and downtime, small enough to follow on paper."""

from batchshop import Batch, Instance, Job, Machine, Schedule, Stage

JOBS = (Job("a", "x", 0, 5, size=2), Job("b", "x", 1, 9), Job("c", "y", 0, 15), Job("d", "z"))


def paper_shop(jobs=JOBS, furnaces=None, **rules):
    furnaces = furnaces or [Machine("F1", down=[(8, 12)]), Machine("F2", families=["z"])]
    stages = [
        Stage(["W1"], 4, name="wash"),
        Stage(furnaces, 4, name="bake", setups={"x": 1, "y": 2}, **rules),
    ]
    return Instance(stages, {"x": [1, 4], "y": [1, 3], "z": [None, 2]}, jobs)


def paper_plan(shop=None):
    """F1 sets up from 1, bakes x from 2 to 6, is down from 8 to 12, and bakes y from 14 to 17."""
    batches = [
        Batch(1, 1, 1, ["a", "b"]),
        Batch(1, 1, 2, ["c"]),
        Batch(2, 1, 2, ["a", "b"]),
        Batch(2, 1, 14, ["c"]),
        Batch(2, 2, 0, ["d"]),
    ]
    return Schedule.from_batches(shop or paper_shop(), batches)
