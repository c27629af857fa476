"""The long-range ordering move: take one series out, and draw its new place from a whole range.

Its volatility is transported, and so are those of the relatives that it passes. On passing its
`partner`, the two may also trade coordinates, since they trade roles.
"""

import math
from typing import Any

import numpy as np
from numpy.random import Generator

from ordervar.core.models.bvar.ordering.plackett_luce import OrderingPrior, log_probability
from ordervar.core.models.bvar.ordering.plans import LIFT, Guide
from ordervar.core.models.bvar.ordering.transport import (
    NOBODY,
    Transport,
    adopt,
    current_value,
    propose,
    trade,
)
from ordervar.core.numerics.arrays import Bools, Floats, Ints
from ordervar.core.numerics.compiled import inner, kernel
from ordervar.core.numerics.variates import metropolised_gibbs

# A place behind an unrelated series is much like the one before. It is on offer with this
# probability, and then weighs that much more, which keeps the step exact.
_OFFERED = 0.2


@kernel
def reinsert(
    rng: Generator, transport: Transport, prior: OrderingPrior, guide: Guide, move: Any
) -> tuple[int, int]:
    """Carry out a `MOVE`. Returns whether it was made and whether it was tried.

    A lift ranges widely; an exchange only around the partner, and is skipped if the mover is
    elsewhere.
    """
    state, mover, partner = transport.state, move.mover, move.partner
    ordering, series = state.ordering, len(state.ordering)
    origin = place_of(ordering, mover)
    first, last = _range(rng, ordering, move)
    if not first <= origin <= last:
        return 0, 0
    is_relative = guide.are_related[mover].copy()
    is_relative[partner] = True
    chances = _chances(ordering, origin, first, is_relative)

    log_weights = np.full(series, -math.inf)
    log_weights[origin] = log_probability(prior, ordering) + current_value(transport, origin, True)
    for step in (-1, 1):
        trial, giver, others = ordering.copy(), mover, 0.0
        for place in range(origin + step, (last if step > 0 else first) + step, step):
            passed = ordering[place]
            trial[place - step], trial[place] = passed, mover
            log_prior = log_probability(prior, trial)
            if log_prior == -math.inf:
                break
            others -= current_value(transport, place, is_relative[passed])
            its_giver = passed if is_relative[passed] else NOBODY
            if move.trades and passed == partner:
                giver, its_giver = partner, mover
            others += propose(transport, trial, place - step, its_giver, series + passed)
            if rng.random() < chances[place]:
                own = propose(transport, trial, place, giver, 2 * series + place)
                log_weights[place] = log_prior + others + own
    for place in range(first, last + 1):
        log_weights[place] = log_weights[place] / guide.temperature - math.log(chances[place])

    target = metropolised_gibbs(rng, log_weights, origin)
    if target == origin:
        return 0, 1
    step = 1 if target > origin else -1
    for place in range(origin + step, target + step, step):
        passed = ordering[place]
        ordering[place - step], ordering[place] = passed, mover
        adopt(state, transport.equations, passed, series + passed)
        if move.trades and passed == partner:
            trade(state, transport.equations, mover, partner)
    adopt(state, transport.equations, mover, 2 * series + target)
    return 1, 1


@inner
def place_of(ordering: Ints, series: int) -> int:
    place = 0
    while ordering[place] != series:
        place += 1
    return place


@inner
def _range(rng: Generator, ordering: Ints, move: Any) -> tuple[int, int]:
    """The first and last place open to the mover. It is as likely from any place within."""
    series, origin = len(ordering), place_of(ordering, move.mover)
    if move.kind == LIFT:
        first = origin - (int(rng.random() * move.reach) if series > move.reach else origin)
        last = first + move.reach - 1
    else:
        anchor = place_of(ordering, move.partner)
        anchor -= anchor > origin  # the partner's place among the others
        first, last = anchor - move.reach, anchor + 1 + move.reach
    return max(first, 0), min(last, series - 1)


@kernel
def _chances(ordering: Ints, origin: int, first: int, is_relative: Bools) -> Floats:
    """Each place's probability of being on offer, which is the same wherever the mover stands."""
    chances = np.empty(len(ordering))
    chances[first] = 1.0
    for place in range(first + 1, len(ordering)):
        ahead = ordering[place if place > origin else place - 1]
        chances[place] = 1.0 if is_relative[ahead] else _OFFERED
    return chances
