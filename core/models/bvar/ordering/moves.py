"""A sweep's ordering moves, in one compiled call."""

from typing import NamedTuple

from numpy.random import Generator

from ordervar.core.models.bvar.errors.cholesky import draw_structure
from ordervar.core.models.bvar.ordering.families import cross_families
from ordervar.core.models.bvar.ordering.plackett_luce import OrderingPrior
from ordervar.core.models.bvar.ordering.plans import FAMILY, SLIDE, Guide
from ordervar.core.models.bvar.ordering.reinsertion import reinsert
from ordervar.core.models.bvar.ordering.slides import slide_each
from ordervar.core.models.bvar.ordering.transport import start_transport
from ordervar.core.models.bvar.state import Hyperparameters, State
from ordervar.core.numerics.arrays import Array, Ints
from ordervar.core.numerics.compiled import inner, kernel


class Tally(NamedTuple):
    """How many moves of each of the `KINDS`."""

    made: Ints
    tried: Ints


@kernel
def move_ordering(
    rng: Generator,
    state: State,
    hyper: Hyperparameters,
    prior: OrderingPrior,
    planned: tuple[Guide, Array],
    tally: Tally,
) -> None:
    """Slides and the planned moves, all with B integrated out; and then B."""
    guide, plan = planned
    _count(tally, SLIDE, slide_each(rng, state, hyper, prior))
    transport = start_transport(state, hyper, guide.reference)
    for move in plan:
        if move.kind == FAMILY:
            _count(tally, FAMILY, cross_families(rng, transport, prior, guide, move))
        else:
            _count(tally, move.kind, reinsert(rng, transport, prior, guide, move))
    draw_structure(rng, state, hyper)


@inner
def _count(tally: Tally, kind: int, counts: tuple[int, int]) -> None:
    made, tried = counts
    tally.made[kind] += made
    tally.tried[kind] += tried
