"""Each shock's contribution to the data, and to the forecast that follows from them.

A period's errors u are split among the shocks by generalised least squares on their impacts P:
ε = (P′Σ⁻¹P)⁻¹ P′Σ⁻¹u, with that period's Σ. What they leave belongs to the other shocks. Each part
then runs through the VAR. The baseline is the rest: the starting values, means and outside drivers.
"""

import numpy as np
import pandas as pd

from ordervar.core.errors import InputError
from ordervar.core.fitting.posterior import grid
from ordervar.core.numerics.arrays import Floats, Ints
from ordervar.core.shocks.identification import BASELINE, OTHER, Identification, Identified
from ordervar.core.shocks.reduced_form import ReducedForm, in_batches
from ordervar.core.var.dynamics import propagate

__all__ = ["decompose"]

_MOST_DRAWS = 500
# In an explosive draw, the contributions grow without bound and cancel against the baseline. One
# whose contribution passes this multiple of the series' range would swamp the mean.
_MOST_RANGES = 10.0


def decompose(form: ReducedForm, method: Identification, found: Identified) -> pd.DataFrame:
    """Posterior means by period, series and shock. `attrs["left_out"]` is a share of the draws."""
    panel, series = form.posterior.panel, len(form.series)
    if panel.quarterly:
        raise InputError(
            "Contributions add up to the data, and a quarterly series has none by the month."
        )
    past, ahead = len(form.periods), form.draws.shock_sd.shape[1]
    names = list(method.shocks(form.series))
    if len(names) < series:
        names.append(OTHER)
    used = np.linspace(0, len(found.source) - 1, min(len(found.source), _MOST_DRAWS)).astype(int)
    limits = _MOST_RANGES * (np.nanmax(panel.values, axis=0) - np.nanmin(panel.values, axis=0))
    parts, totals = np.zeros((past + ahead, series, len(names))), np.zeros((past + ahead, series))
    count = 0
    for batch in in_batches(len(used), (past + ahead) * series**2):
        source, impact = found.source[used[batch]], found.impact[used[batch]]
        impulses = _split(form, source, method.past_impacts(form, source, impact))
        paths = propagate(form.draws.slopes[source], impulses, past + ahead)
        is_tame = (np.abs(paths).max(axis=(1, 3)) <= limits).all(axis=1)
        parts += paths[is_tame].sum(axis=0)
        totals += _data_and_forecast(form, source)[is_tame].sum(axis=0)
        count += int(is_tame.sum())
    if not count:
        raise InputError(
            "Every draw is explosive, so the shocks' contributions grow without bound. Difference "
            "the series that trend, or leave the contributions out."
        )
    baseline = totals - parts.sum(axis=2)
    periods = pd.period_range(form.periods[0], periods=past + ahead)
    table = grid(period=periods, series=form.series, shock=[*names, BASELINE])
    table["contribution"] = np.dstack([parts, baseline]).ravel() / count
    table["is_forecast"] = table["period"] > panel.origin
    table.attrs["left_out"] = 1.0 - count / len(used)
    return table


def _split(form: ReducedForm, source: Ints, impacts: Floats) -> Floats:
    """(N, T, n, parts): each shock's part of the errors, and then the others', if there are any."""
    errors = form.errors(source)[..., None]
    if impacts.shape[-1] == impacts.shape[-2]:
        return np.asarray(impacts * (np.linalg.inv(impacts) @ errors).mT)
    whitener = np.linalg.inv(form.past_factors(source))
    whitened = whitener @ impacts
    shocks = np.linalg.solve(whitened.mT @ whitened, whitened.mT @ (whitener @ errors))
    return np.concatenate([impacts * shocks.mT, errors - impacts @ shocks], axis=-1)


def _data_and_forecast(form: ReducedForm, source: Ints) -> Floats:
    """(N, T + H, n). A recent gap has the draw's value, and an earlier one stays NaN."""
    draws = form.draws[source]
    data = np.tile(form.posterior.panel.values[-len(form.periods) :], (len(source), 1, 1))
    rows = min(data.shape[1], draws.recent.shape[1])
    np.copyto(data[:, -rows:], draws.recent[:, -rows:], where=np.isnan(data[:, -rows:]))
    return np.concatenate([data, draws.means()], axis=1)
