"""Random numbers inside kernels. A state keeps its generator in `run[0].random`."""

import math
from typing import Any

from batchshop.jit import inline, inner


@inner
def below(state: Any, bound: int) -> int:
    """A whole number in [0, bound), from the high bits of Knuth's MMIX generator."""
    run = state.run[0]
    run.random = run.random * 6364136223846793005 + 1442695040888963407
    return (((run.random >> 32) & 0xFFFFFFFF) * bound) >> 32


@inline
def uniform(state: Any) -> float:
    return (below(state, 1 << 30) + 0.5) / (1 << 30)


@inline
def allowance(state: Any, temperature: float) -> float:
    """How much worse a move may be: Metropolis's rule, drawn first so that a trial can stop."""
    return -temperature * math.log(uniform(state))


@inline
def agitation(change: float, heat: float, slight: float) -> float:
    """What an accepted change counts for: 1 if it is clearly uphill, less if it is slight."""
    return min(change / min(heat / 4, slight), 1.0) if change > 0 and heat > 0 else 0.0
