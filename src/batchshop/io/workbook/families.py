"""The sheets of families and of changeovers."""

from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from functools import partial
from itertools import islice, product
from typing import Any

from batchshop.io.shops.job_rows import Times, time_fault
from batchshop.io.shops.names import Known, misspelt, read_label
from batchshop.io.tables.cells import Cells
from batchshop.io.tables.numbers import Unreadable
from batchshop.io.tables.table import Table, some
from batchshop.io.workbook.line import Line, capacities, lengths, minima
from batchshop.io.workbook.sheets import BY_FAMILY, BY_PAIR, SHEETS
from batchshop.problem.values import number_fault

_MOST_SLIPS = 200  # rows that are compared with the jobs' families


def family_names(table: Table) -> list[str]:
    """List the families that have a row in the sheet of families."""
    names = []
    for cell in table.cells.get("family", ()):
        with suppress(Unreadable):  # it is named when its column is read
            names.append(str(read_label(cell)))
    return list(dict.fromkeys(names))


class FamilySheet:
    """The families' times. Reading the sheet also gives the stages and machines their rules."""

    def __init__(self, cells: Cells, line: Line, sized: bool) -> None:
        self._table, self._line = cells.table, line
        self.timed: set[str] = set()  # the families for which the sheet gives a time
        self.faulty: set[str] = set()
        self._times: dict[tuple[str, int], float | None] = {}
        self._open: dict[tuple[str, int], int] = {}  # the row of each visit without a usual time
        self._waits: dict[int, dict[str, float]] = {}
        self._rows: dict[tuple[str, int, str | None], int] = {}  # by family, stage and machine
        if not cells.table.labels:
            return
        rules = {
            "batch_size": capacities(cells, sized),
            "min_batch_size": minima(cells),
            "setup": lengths(cells, "setup"),
            "max_wait": lengths(cells, "max_wait"),
        }
        families = cells.column("family", lambda cell: str(read_label(cell)))
        machines = cells.column("machine", line.known.several, blank=None)
        stages = line.stage_column(cells, machines)
        times = cells.lengths("time", time_fault, blank=0)
        faulty = cells.table.faulty_rows
        for row, (family, stage, time) in enumerate(zip(families, stages, times, strict=True)):
            own = {field: values[row] for field, values in rules.items() if values[row] is not None}
            added = (self._add(row, family, stage, on, time, own) for on in machines[row] or [None])
            if row in faulty or stage is None or not all(added):
                self.faulty.add(family)

    def times(self, family: str, needed: bool) -> Times:
        """Return a family's time at each stage. If they are `needed`, a blank one is a fault."""
        return tuple(self._time(family, s, needed) for s in range(len(self._line.stages)))

    def fault(self, family: str, s: int, field: str, cause: str) -> None:
        """Record a fault in the row of a family at a stage."""
        self._table.fault(self._rows[family, s, None], field, cause)

    def settle_waits(self, families: Iterable[str]) -> None:
        """Let a stage's waiting limit hold for the families that have none of their own."""
        for s, own in self._waits.items():
            keys = self._line.stages[s].keys
            usual = (
                {} if keys.get("max_wait") is None else dict.fromkeys(families, keys["max_wait"])
            )
            keys["max_wait"] = usual | own

    def note_order(self, used: Collection[str]) -> None:
        """Point out the `used` families whose rows are in another order than the line's stages."""
        visits: dict[str, list[int]] = {}
        for family, s, _ in self._rows:
            visits.setdefault(family, []).append(s)
        stages = [stage.label for stage in self._line.stages]
        if odd := [
            f"{family!r} ({', '.join(stages[s] for s in order)})"
            for family, listed in visits.items()
            if family in used and (order := list(dict.fromkeys(listed))) != sorted(order)
        ]:
            self._table.note(
                f"the rows of {some(odd)} are in another order than the line's, but the jobs take "
                f"the stages in the order {', '.join(stages)}. If that is wrong, give the line's "
                "order in the sheet of stages, or each product's in the sheet of routes"
            )

    def note_slips(self, used: Collection[str]) -> None:
        """Point out rows under a misspelt name, for want of which a family would skip a stage."""
        visits = {(family, s) for family, s, _ in self._rows}
        idle = ((key, row) for key, row in self._rows.items() if key[0] not in used)
        for (family, s, machine), row in islice(idle, _MOST_SLIPS):
            lacking = (other for other in used if machine or (other, s) not in visits)
            if meant := misspelt(family, lacking):
                where = self._table.rows([row])
                self._table.note(f"no job is of {family!r} in {where}, which may mean {meant!r}")

    def _add(
        self, row: int, family: str, s: int, machine: Any, time: float, rules: Mapping[str, float]
    ) -> bool:
        """Take in one row, for one of its machines or none, and tell whether it is sound."""
        table, line = self._table, self._line
        before = len(table.faults)
        if machine and line.machines[machine].stage is None:
            return False
        if machine and line.machines[machine].stage != s:
            table.fault(row, "machine", f"{machine!r} is at another stage")
        elif (first := self._rows.setdefault((family, s, machine), row)) != row:
            where = f"on {machine!r}" if machine else "at this stage"
            hint = "; for a return to a stage, use the sheet of routes" * (not machine)
            cause = f"{family!r} {where} is repeated from {table.rows([first])}{hint}"
            table.fault(row, "family", cause)
        for field in rules if machine else ():
            table.fault(row, field, "holds for the whole stage; put it in a row without a machine")
        if machine and not time:
            table.fault(row, "time", "a row with a machine needs a time above 0")
        if len(table.faults) > before:
            return False
        given = "time" in table.cells and table.cells["time"][row] is not None
        if given:
            self.timed.add(family)
        if machine:
            line.machines[machine].keys.setdefault("times", {})[family] = time
        if given and not machine:
            self._times[family, s] = time or None
        else:
            self._open.setdefault((family, s), row)
        for field, value in rules.items():
            if field == "max_wait":
                self._waits.setdefault(s, {})[family] = value
            else:
                line.stages[s].keys.setdefault(BY_FAMILY[field], {})[family] = value
        return True

    def _time(self, family: str, s: int, needed: bool) -> float | None:
        """Return a family's time at a stage. It may be left blank if each machine has its own."""
        if (family, s) in self._times or (family, s) not in self._open:
            return self._times.get((family, s))
        own = {
            machine.label: machine.keys.get("times", {}).get(family)
            for machine in self._line.stages[s].machines
            if machine.keys["families"] is None or family in machine.keys["families"]
        }
        if own and all(own.values()):
            return float(max(own.values()))
        if needed and family not in self.faulty:
            self.faulty.add(family)
            lacking = next((name for name, time in own.items() if not time), None)
            cause = f"{family!r} has no time on {lacking!r}; add a row without a machine"
            empty = f"{family!r} has no time at this stage; give one, or - to skip the stage"
            self._table.fault(self._open[family, s], "time", cause if any(own.values()) else empty)
        return None


def read_changeovers(cells: Cells, line: Line, families: Known) -> None:
    """Give the line's stages the time and the cost of each change of family."""
    table = cells.table
    if not table.labels:
        return
    first: dict[tuple[int, str, str], int] = {}
    ends = [cells.column(field, partial(_listed, families)) for field in ("from", "to")]
    amounts = {
        "time": lengths(cells, "time"),
        "cost": cells.column("cost", cells.number, partial(number_fault, least=0), blank=None),
    }
    stages, faulty = line.stage_column(cells), table.faulty_rows
    for row, (s, sources, targets) in enumerate(zip(stages, *ends, strict=True)):
        given = {
            BY_PAIR[key]: values[row] for key, values in amounts.items() if values[row] is not None
        }
        if not given and row not in faulty:
            table.fault(row, "time", "neither a time nor a cost is given")
        if not given or row in faulty:
            continue
        if len(first) + len(sources) * len(targets) > (most := SHEETS["changeovers"].most_rows):
            table.fault(row, "to", f"it is past the limit of {most:,} pairs")
            return
        for source, target in product(sources, targets):
            if (earlier := first.setdefault((s, source, target), row)) != row:
                cause = f"{source!r} to {target!r} is repeated from {table.rows([earlier])}"
                table.fault(row, "to", f"{cause}; a changeover holds for all machines of its stage")
                break
            for key, amount in given.items():
                line.stages[s].keys.setdefault(key, {}).setdefault(source, {})[target] = amount


def _listed(families: Known, cell: Any) -> list[str]:
    """Read a list of families. `any` would leave open whether one needs a setup after itself."""
    if not (names := families.several(cell)):
        raise Unreadable("name the families; the setup in the sheet of families holds after any")
    return names
