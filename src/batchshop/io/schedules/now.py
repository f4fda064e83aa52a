"""The present moment, as the flag --now gives it."""

from batchshop.errors import InputError
from batchshop.io.options import Options
from batchshop.io.tables.cells import as_moment, time_of
from batchshop.io.tables.dates import Dates, spelled_out
from batchshop.io.tables.numbers import Numbers, Unreadable
from batchshop.planning.moments import announce, is_relative, present
from batchshop.problem.schedule import Schedule
from batchshop.problem.values import number_fault


def now_in(plan: Schedule, value: object, options: Options) -> float:
    """Read a moment as a time of the plan's shop.

    Besides what `planning.moments.present` takes, it may be written as any cell of a table.
    """
    calendar, text = plan.instance.calendar, str(value).strip()
    if calendar and is_relative(text):
        return present(plan, text)
    if calendar:
        (text,) = spelled_out([text]) or [text]
    numbers, dates = Numbers([text], options.decimal, "."), Dates([text], options.date_order)
    try:
        if text in numbers:
            time = numbers.read(text)
        elif calendar:
            time = time_of(as_moment(text, dates), calendar)
        else:
            raise Unreadable(f"must be a number, as the shop's times are, not {text!r:.60}")
    except Unreadable as error:
        raise InputError(f"--now {error}") from None
    if cause := number_fault(time):
        raise InputError(f"--now {cause}")
    if calendar and text in numbers:
        announce(plan.instance, time)
    return float(time)
