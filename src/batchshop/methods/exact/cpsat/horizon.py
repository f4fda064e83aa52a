"""The stretch of time that the model covers, which must not cut off every optimum.

Take a moment after the last release. Whatever a schedule does from there on can be moved up, by
cutting out the times at which no batch runs and no `min_wait` elapses. That delays no end and
lengthens no wait. If shifts repeat, only whole common periods can be cut, and the horizon that
follows is long. The model then states the calendars only up to a cutoff, and treats every machine
as open after it. That is a relaxation, which the solver tightens if an optimum makes use of it.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from batchshop.arrays import Floats
from batchshop.jit import by_reference, kernel
from batchshop.methods.exact.bounds import Alone
from batchshop.problem import timing
from batchshop.problem.shop import PAUSE, Shop


class Horizon(NamedTuple):
    """The limits of the modelled period, in the instance's time and not in ticks."""

    origin: float  # the first release
    first: float  # no setup begins earlier
    cutoff: float  # shifts and downtime are ignored after it; ∞ if they never are
    last: float  # some optimum of the model has ended by then


def horizon_of(shop: Shop, alone: Alone, cutoff: float | None) -> Horizon:
    """Return a horizon whose calendars reach at least `cutoff`, by default a generous guess."""
    setup = max(shop.recipes["setup"].max(), shop.changeover_times.max(initial=0))
    work = float((alone.longest + setup + shop.operations["min_wait"]).sum())
    origin = float(shop.jobs["release"].min())
    moments = shop.operations["earliest_start"], shop.machines["free_at"], shop.jobs["queued_from"]
    released = max(float(times[times < np.inf].max(initial=0)) for times in moments)
    cutoff = max(cutoff or released + work, released, origin + alone.end.max())
    last = _last_end(shop, alone, released, work)
    if not len(shop.shifts) or last <= cutoff + work:
        return Horizon(origin, origin - setup, np.inf, last)
    # A machine is available for good once it is up again and has opened after the cutoff.
    shifts = np.zeros((len(shop.machines), 1, 2))
    for machine, shift in enumerate(shifts):
        _list_shifts(shop, machine, cutoff, cutoff, shift)
    up_again = shop.downtime[shop.downtime[:, 0] < cutoff, 1].max(initial=cutoff)
    return Horizon(origin, origin - setup, cutoff, max(up_again, shifts[:, 0, 0].max()) + work)


def most_shifts(shop: Shop, horizon: Horizon) -> Floats:
    """Return for each machine a number that its shifts within the horizon do not exceed."""
    machines, length = shop.machines, min(horizon.cutoff, horizon.last) - horizon.first
    periods = np.where(machines["period"] < np.inf, length / machines["period"] + 4, 1)
    return (machines["stop_shift"] - machines["first_shift"]) * periods


def shifts_within(shop: Shop, machine: int, horizon: Horizon) -> Floats:
    """List a machine's shifts by [span, from or to]. One that is open past the cutoff ends at ∞."""
    spans = np.empty((int(most_shifts(shop, horizon)[machine]), 2))
    until = min(horizon.cutoff, horizon.last)
    spans = spans[: _list_shifts(shop, machine, horizon.first, until, spans)]
    if len(spans) and spans[-1, 1] > horizon.cutoff:
        spans[-1, 1] = np.inf
    return spans


def downtime_within(shop: Shop, machine: int, horizon: Horizon) -> Floats:
    """List a machine's downtime that begins before the cutoff, by [span, from or to]."""
    first, stop = (shop.machines[field][machine] for field in ("first_down", "stop_down"))
    spans = shop.downtime[first:stop]
    return spans[(spans[:, 1] > horizon.first) & (spans[:, 0] < min(horizon.cutoff, horizon.last))]


@kernel
def _list_shifts(shop: Shop, machine: int, moment: float, until: float, spans: Floats) -> int:
    """Write the shifts from `moment` to the first that closes after `until`, and count them."""
    shop, count = by_reference(shop), 0
    while moment <= until and count < len(spans):
        opens, moment = timing.shift_after(shop, machine, moment)
        if opens < np.inf:
            spans[count, 0], spans[count, 1] = opens, moment
            count += 1
    return count


def _last_end(shop: Shop, alone: Alone, begin: float, work: float) -> float:
    """Return the end of a stretch that has no downtime and holds any work that is moved up."""
    machines, periods, stretch = shop.machines, set(), 1.0
    for machine in np.flatnonzero(machines["stop_shift"] > machines["first_shift"]):
        spans = shop.shifts[machines["first_shift"][machine] : machines["stop_shift"][machine]]
        period = float(machines["period"][machine])
        if period == np.inf:
            begin = max(begin, spans[-1, 1])
            continue
        periods.add(period)
        if machines["at_close"][machine] == PAUSE:
            stretch = max(stretch, period / np.diff(spans).sum())
    # Each operation may follow a gap of less than a common period, and pause for a further one.
    work = work * stretch + len(alone.time) * _common_period(periods) * (1 if stretch == 1 else 2)
    begin = max(begin, shop.clock_changes[:, 0].max(initial=0))
    for since, until in sorted(shop.downtime.tolist()):
        if since <= begin + work:
            begin = max(begin, until)
    return float(begin + work)


def _common_period(periods: set[float]) -> float:
    """Return the least common multiple of the periods, or 0 if there are none."""
    fractions = []
    for period in periods:
        simple = Fraction(period).limit_denominator(10**6)
        fractions.append(simple if float(simple) == period else Fraction(period))
    multiple = math.lcm(*(fraction.numerator for fraction in fractions))
    divisor = math.gcd(*(fraction.denominator for fraction in fractions))
    return min(multiple, 10**200) / divisor if periods else 0.0
