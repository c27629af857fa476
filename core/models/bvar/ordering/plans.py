"""Which ordering moves a sweep tries, and how the warm-up learns where they are needed.

A plan never looks at the current state, so every move in it keeps the posterior.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ordervar.core.data.regressors import partial_correlation
from ordervar.core.models.bvar.state import State
from ordervar.core.numerics.arrays import Array, Bools, Floats

SLIDE, FAMILY, LIFT, EXCHANGE = range(4)
KINDS = ("swap", "segment", "lift", "exchange")  # their names in the diagnostics
# A plan is an array of these.
MOVE = np.dtype(
    [
        ("kind", np.int64),
        ("mover", np.int64),  # a series, or for FAMILY a row of `Guide.families`
        ("partner", np.int64),  # likewise
        ("reach", np.int64),  # the places open to a lift, or on each side of an exchange's partner
        ("trades", np.bool_),  # whether the two trade their volatilities' coordinates
    ],
    align=True,
)
MOVE = np.dtype((np.record, MOVE))  # so that `move.kind` works in uncompiled code too

# The warm-up cools from this temperature to one, over this share of its length.
_HOTTEST, _HOT_SHARE = 5.0, 0.8
_UNSETTLED_SHARE, _HEAT_DISCOUNT = 0.15, 5
# Series are related if their residuals' squared correlation, or their partial one, is above these.
_RELATED, _LINKED = 0.2, 0.1
_LARGEST_FAMILY = 4
_EXCHANGES, _CROSSINGS, _MOST = 0.3, 0.15, 10
_LIFT_REACH, _EXCHANGE_REACH = 24, 2
_PLANNED = 50


class Guide(NamedTuple):
    """What the moves know of the series."""

    reference: Floats  # (n, T): each log volatility's usual path, less its level
    are_related: Bools  # (n, n)
    families: Bools  # (m, n): sets of close relatives, which may overlap
    temperature: float  # above one it flattens the posterior, and is for the warm-up only


class Planner:
    """The warm-up runs hot, which frees the chain from a poor start and shows which pairs of series
    could stand either way round but seldom cross. The planned moves then go mostly to those pairs.
    """

    def __init__(self, series: int, rows: int) -> None:
        self.temperature = 1.0
        self.reference = np.zeros((series, rows))
        # Of the residuals, squared, with a zero diagonal.
        self.correlation = 0.5 * (1.0 - np.eye(series))
        self.partial_correlation = np.zeros((series, series))
        self._before = np.zeros((series, series), dtype=bool)
        self._times_before, self._crossings = np.zeros((2, series, series))
        self._plans: list[Array] = []

    def next_plan(self, rng: Generator) -> tuple[Guide, Array]:
        if not self._plans:
            self._plan(rng)
        guide = Guide(self.reference, self._are_related, self._families, self.temperature)
        return guide, self._plans.pop()

    def adapt(self, state: State, done: int, sweeps: int) -> None:
        self.temperature = max(1.0, _HOTTEST - (_HOTTEST - 1.0) * done / (_HOT_SHARE * sweeps))
        places = np.argsort(state.ordering)
        before = places[:, None] < places
        if done > _UNSETTLED_SHARE * sweeps:
            self._times_before += before / self.temperature
            # Heat lowers every barrier, so a hot crossing says little of how a pair will mix.
            self._crossings += (before != self._before) / self.temperature**_HEAT_DISCOUNT
        self._before = before
        if done % 10 or len(places) == 1:
            return
        # Running means that forget the start.
        weight = 1.0 / (1.0 + done / 50.0)
        shape = state.log_volatility - state.log_volatility.mean(axis=1, keepdims=True)
        self.reference += weight * (shape - self.reference)
        correlation = np.corrcoef(state.residuals * np.exp(-0.5 * shape))
        identity = np.eye(len(places))
        partial = partial_correlation(correlation + 0.01 * identity)
        is_pair = identity == 0.0
        self.correlation += weight * (is_pair * correlation**2 - self.correlation)
        self.partial_correlation += weight * (is_pair * partial**2 - self.partial_correlation)

    def _plan(self, rng: Generator) -> None:
        closeness = np.maximum(self.correlation, self.partial_correlation)
        self._are_related = (self.correlation > _RELATED) | (self.partial_correlation > _LINKED)
        self._families = _families(closeness, self._are_related)
        # Roughly the Monte Carlo variance of each pair's precedence, a draw to each crossing.
        # So a pair that spent the warm-up mostly one way round still counts.
        share = (self._times_before + 1.0) / (self._times_before + self._times_before.T + 2.0)
        variance = share * (1.0 - share) / (self._crossings + 5.0)
        moves = self._reinsertions(rng, variance), self._family_crossings(rng, variance, closeness)
        self._plans = list(np.hstack(moves, dtype=MOVE))

    def _reinsertions(self, rng: Generator, variance: Floats) -> Array:
        """For each sweep, a lift of any series and then exchanges of distinct ones."""
        series = len(variance)
        exchanges = min(int(np.ceil(_EXCHANGES * series)), _MOST)
        # Weakly correlated pairs need no exchange: `slide_each` already reorders them.
        undecided = (variance * self.correlation) ** 2
        # Between very close relatives the barrier is high, so they may only look decided.
        unexplored = self.correlation**4 / (self._crossings + 5.0)
        need = undecided / undecided.sum() + unexplored / unexplored.sum()
        # Whoever has the shortest exponential wait is a draw in proportion to need.
        waits = rng.standard_exponential((_PLANNED, series)) / need.sum(axis=1)
        lifted = rng.integers(series, size=_PLANNED)
        movers = np.column_stack([lifted, waits.argsort(axis=1)[:, :exchanges]])
        partners = (need[movers] / rng.standard_exponential((*movers.shape, series))).argmax(axis=2)
        chance = np.minimum(2.0 * self.correlation[movers, partners], 0.9)
        kinds = [LIFT] + [EXCHANGE] * exchanges
        return _moves(kinds, movers, partners, rng.random(movers.shape) < chance)

    def _family_crossings(self, rng: Generator, variance: Floats, closeness: Floats) -> Array:
        count = min(int(np.ceil(_CROSSINGS * len(variance))), _MOST)
        shares = self._families / self._families.sum(axis=1, keepdims=True)
        correlation = shares @ self.correlation @ shares.T
        need = np.exp(2.0 * shares @ np.log(variance) @ shares.T) * correlation
        # A family can hardly leave without an outsider who is close to one of its members.
        ties = (self._families[:, :, None] * closeness).max(axis=1) * ~self._families
        freedom = (1.0 - ties.max(axis=1)) ** 3
        need *= np.outer(freedom, freedom)
        need[shares @ shares.T > 0.0] = 0.0  # they overlap
        pairs = rng.choice(need.size, (_PLANNED, count), p=need.ravel() / need.sum())
        movers, partners = np.divmod(pairs, len(need))
        trades = rng.random(pairs.shape) < correlation[movers, partners]
        return _moves([FAMILY] * count, movers, partners, trades)


def _moves(kinds: list[int], movers: Array, partners: Array, trades: Bools) -> Array:
    moves = np.empty(movers.shape, MOVE)
    moves["kind"], moves["mover"], moves["partner"] = kinds, movers, partners
    moves["reach"] = np.where(moves["kind"] == LIFT, _LIFT_REACH, _EXCHANGE_REACH)
    moves["trades"] = trades
    return moves


def _families(closeness: Floats, are_related: Bools) -> Bools:
    """Each series alone, with its closest relative, with its two closest, and so on."""
    is_self = np.eye(len(closeness), dtype=bool)
    ranks = (-closeness - is_self).argsort(axis=1).argsort(axis=1)
    sets = [(ranks <= others) & (is_self | are_related) for others in range(_LARGEST_FAMILY)]
    return np.unique(np.vstack(sets), axis=0)
