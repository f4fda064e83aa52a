"""An instance as kernels take it: tables of operations, jobs, stages and machines.

An operation is one job at one step of its route. Every method, the checker and the outputs work on
this one layout, and a flow shop is the case in which each route takes the stages in order.

Everything counts from 0, and machines count through all the stages. A limit that is not set is
infinite. Methods ask `timing.py` what the tables mean, rather than applying the rules themselves.
"""

from typing import NamedTuple

from batchshop.arrays import Floats, Index, Ints, Table, dtype_of

# Stands for no operation, no machine, no family or no table.
NONE = -1

# What a batch does at the close of its shift: it must have ended, it runs on, or it pauses.
FIT, RUN_ON, PAUSE = range(3)


class OperationRow:
    """One job at one step. A job's operations are consecutive, in the order of its route."""

    time: float  # its processing time on a machine that has no time of its own for it, or ∞
    size: float  # the job's size; rescheduling raises it to fill a locked batch
    max_time: float  # the longest batch that it can stand
    min_wait: float  # the least time from the previous operation's end to its start
    max_wait: float  # the most; ∞ for a job's first operation
    earliest_start: float  # the job's release, unless rescheduling has locked the operation
    latest_start: float  # ∞, unless rescheduling has locked it or its job already waits
    job: Index
    step: Index  # its place in the whole route; for a job without a route, its stage
    stage: Index
    family: Index  # it may share a batch with the operations of this family at its stage
    previous: Index  # the job's operation before this one, or NONE
    next: Index  # the job's operation after this one, or NONE
    machine_times: Index  # where its entries in `Shop.machine_times` begin


class JobRow:
    """What the objective asks of a job, and where its operations are."""

    release: float
    due: float  # ∞ if the job is never late
    weight: float
    queued_from: float  # when it takes a place in the buffer of its first operation; ∞ for never
    first: Index  # its first operation
    last: Index  # its last operation


class StageRow:
    """A group of machines with one queue in front of it."""

    buffer: float  # the most jobs that may wait here at one moment
    shortest_time: float  # no operation takes less here; it sets the scale of rounding
    first_machine: Index
    machine_count: Index
    changeover_times: Index  # its table in `Shop.changeover_times`, or NONE
    changeover_costs: Index  # its table in `Shop.changeover_costs`, or NONE


class MachineRow:
    """A batch machine, and when it can work."""

    capacity: float  # the largest sum of sizes that a batch holds
    min_load: float  # a batch whose sizes sum to less is short
    free_at: float  # when it is first free
    period: float  # its shifts repeat with this period; ∞ if they do not repeat
    stage: Index
    family: Index  # the family that it is set up for at first, or NONE
    first_down: Index  # its downtime is Shop.downtime[first_down:stop_down]
    stop_down: Index
    first_shift: Index  # its shifts are Shop.shifts[first_shift:stop_shift]; none: always open
    stop_shift: Index
    at_close: Index  # FIT, RUN_ON or PAUSE
    on_clock: bool  # its shifts are in the time of the shop's clock; see `Shop.clock_changes`
    always_open: bool  # it has neither shifts nor downtime


class RecipeRow:
    """What holds for one family at one stage."""

    capacity: float  # lowers the capacity of the machines
    min_load: float  # raises their minimum load
    setup: float  # the time to change to the family from another one, or from none


class Shop(NamedTuple):
    """The tables of an instance. They are contiguous and read-only."""

    operations: Table[OperationRow]
    jobs: Table[JobRow]
    stages: Table[StageRow]
    machines: Table[MachineRow]
    recipes: Table[RecipeRow]  # by [stage, family]
    # An operation has an entry for each machine of its stage, which equal operations share: the
    # machine's own time, 0 where the operation's `time` holds, or ∞ if it may not use the machine.
    machine_times: Floats
    changeover_times: Floats  # by [table, from family, to family], with the setups filled in
    changeover_costs: Floats  # by [table, from family, to family]
    downtime: Floats  # by [span, from or to]; a machine's spans are in order and do not touch
    # By [span, from or to], like the downtime. Shifts that repeat are listed once: each opens
    # within [0, period), and the last may close in the next period.
    shifts: Floats
    # By [change, moment or offset]: from that moment on, the shop's clock reads time + offset. The
    # offset is 0 before the first change. The table is empty unless shifts follow summer time.
    clock_changes: Floats


class BasicShop(NamedTuple):
    """The thesis's shop in the thesis's notation, from which `tabulate.of_basic_shop` makes a Shop.

    It has identical machines, one time for each family at each stage, and no further rule. The
    generator draws this form, results store it, and the thesis's own models are written in it.
    """

    machines: Ints  # by stage
    batch_size: Ints  # by stage
    processing: Floats  # by [stage, family]
    family: Ints  # by job
    release: Floats  # by job
    due: Floats  # by job
    weight: Floats  # by job


OPERATION, JOB, STAGE, MACHINE, RECIPE = map(
    dtype_of, (OperationRow, JobRow, StageRow, MachineRow, RecipeRow)
)
