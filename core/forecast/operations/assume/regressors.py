"""Another future for a model's outside regressors, with the same fit and the same shocks."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ordervar.core.data.panel import Panel, parse_period
from ordervar.core.errors import InputError
from ordervar.core.forecast.ensemble import Ensemble
from ordervar.core.forecast.gaussian import GaussianForm
from ordervar.core.forecast.operations.assume.assumption import Belief
from ordervar.core.forecast.operations.condition.conditions import split_heading
from ordervar.core.forecast.operations.condition.projection import Move, moved_paths
from ordervar.core.forecast.quantile_map import QuantileMap

__all__ = ["is_on_regressor", "read_regressor_beliefs", "with_regressors"]


def is_on_regressor(belief: Belief, panel: Panel) -> bool:
    names = () if panel.regressors is None else panel.regressors.series
    if belief.heading not in names and split_heading(belief.heading)[0] in names:
        raise InputError(
            f"In '{belief.names[0]}': a fit knows a regressor only as it was given, so it has no "
            f"figure such as {belief.heading}. Only a study can state its level."
        )
    return belief.heading in names


def read_regressor_beliefs(
    beliefs: Sequence[Belief], panel: Panel
) -> tuple[list[Belief], list[Belief]]:
    """Those about the future, checked, and those that the data have overtaken."""
    ahead: dict[tuple[str, object], Belief] = {}
    lapsed = []
    for belief in beliefs:
        if belief.sd is not None or belief.quantiles:
            raise InputError(
                f"In '{belief.names[0]}': the model has no distribution of the regressor "
                f"'{belief.heading}' to reshape. Give a `value`, or make it a series."
            )
        period = parse_period(belief.period, like=panel.periods)
        assert panel.regressors is not None
        if period > panel.regressors.origin:
            raise InputError(
                f"In '{belief.names[0]}': {period} is after the forecast's end, "
                f"{panel.regressors.origin}. Extend the horizons."
            )
        if period <= panel.origin:
            lapsed.append(belief)
        elif (other := ahead.setdefault((belief.heading, period), belief)) is not belief:
            raise InputError(
                f"'{other.names[0]}' and '{belief.names[0]}' contradict each other: both give "
                f"{belief.heading} in {period}. Leave one out."
            )
    return list(ahead.values()), lapsed


def with_regressors(ensemble: Ensemble, beliefs: Sequence[Belief]) -> Ensemble:
    """Each path moves by its own draw's response. Exact values that were given go on holding."""
    form = ensemble.form
    drivers = form.drivers if isinstance(form, GaussianForm) else None
    given = None if drivers is None else drivers.panel.regressors
    for belief in beliefs:
        if given is None or belief.heading not in given.series:
            raise InputError(
                f"In '{belief.names[0]}': the leading model does not use the regressor "
                f"'{belief.heading}'."
            )
    assert isinstance(form, GaussianForm) and drivers is not None and given is not None
    future = given.frame.copy()
    for belief in beliefs:
        future.loc[[parse_period(belief.period)], belief.heading] = belief.centre
    drivers = replace(drivers, panel=drivers.panel.with_regressors(future))
    draws = drivers.reaching(form.draws, form.draws.steps)
    change = (draws.means() - form.draws.means())[form.futures.source[ensemble.component]]
    paths = ensemble.model_paths + np.pad(
        change, ((0, 0), (len(form.data) - draws.steps, 0), (0, 0))
    )
    form = replace(form, draws=draws, drivers=drivers)
    if held := [move for move in ensemble.moves if move.retarget is None]:
        paths = moved_paths(paths, ensemble.component, form, held)
    after = replace(ensemble, model_paths=paths, form=form)
    return replace(after, moves=tuple(_following(move, ensemble, after) for move in after.moves))


def _following(move: Move, before: Ensemble, after: Ensemble) -> Move:
    """An earlier belief, shifted with its values, so that new paths would come out as these."""
    if move.retarget is None:
        return move
    shift = (move.stated.pick(after.paths) - move.stated.pick(before.paths)).mean(axis=0)
    knots = QuantileMap(move.retarget.before + shift, move.retarget.after + shift)
    return replace(move, retarget=knots)
