"""What each component adds to a total's growth.

On a path, a component's part of the growth is its part of the change in the total's level, so the
parts add up under compounding too. Means keep that, and medians would not.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ordervar.core.data.panel import periods_per_year
from ordervar.core.errors import InputError
from ordervar.core.forecast.events import Figure, figures_of, is_mixed
from ordervar.core.forecast.operations.derive.derivation import Derivation
from ordervar.core.forecast.splice import Splice, lagged
from ordervar.core.numerics.arrays import Floats

__all__ = ["RESIDUAL", "contribution_table"]

RESIDUAL = "chain-linking residual"
# Under stochastic volatility a level has no mean, and one path could decide the table. So a path
# is left out of a period where it lies this many times the widest 90% band from a median.
_WILD = 10.0


def contribution_table(derivation: Derivation | None, name: str, paths: Floats) -> pd.DataFrame:
    """From the model's paths (P, T, n)."""
    definitions = {} if derivation is None else derivation.definitions
    if derivation is None or name not in definitions or not definitions[name].is_total:
        totals = ", ".join(own.name for own in definitions.values() if own.is_total) or "none"
        raise InputError(
            f"'{name}' has no contributions to growth. They are for a derived sum with a "
            f"transform in logs, and this forecast has: {totals}."
        )
    definition, splice = definitions[name], derivation.splice(name)
    levels = derivation.levels(paths, [name])
    arithmetic, total = derivation.arithmetic(name, levels), levels[name]
    parts: dict[str, Floats] = {}
    for sign, term in definition.expression.terms:
        parts[term.text] = parts.get(term.text, np.zeros(total.shape)) + sign * arithmetic.of(term)
    if definition.replaces:
        parts[RESIDUAL] = total - sum(parts.values())
    per_year = periods_per_year(splice.periods)
    # Each figure's level, how many of its periods back it looks, and how often it compounds.
    kinds: dict[Figure, tuple[Figure, int, int]] = {
        "annualised-growth": ("level", 1, per_year),
        "year-on-year": ("level", per_year, 1),
        "annual-growth": ("annual-average", 1, 1),
        "quarterly-growth": ("quarterly-average", 1, 4),
    }
    figures = figures_of(definition.transform, mixed=is_mixed(derivation.vintage.transforms))
    tables = {own: _table(splice, total, parts, *kinds[own]) for own in figures if own in kinds}
    return pd.concat(tables, names=["figure"]).reset_index("figure").reset_index(drop=True)


def _table(
    splice: Splice, total: Floats, parts: Mapping[str, Floats], level: Figure, back: int, power: int
) -> pd.DataFrame:
    levels = splice.figure(level, total)
    before = lagged(levels, back)
    ratio = levels / before
    # (ratio^power − 1) / (ratio − 1), in a form that also holds where the total stands still.
    compounding = sum(ratio**step for step in range(power))
    averages = np.stack([splice.figure(level, own) for own in parts.values()])
    changes = averages - np.stack([lagged(own, back) for own in averages])
    shares = 100.0 * compounding * changes / before
    is_known = np.flatnonzero(~np.isnan(shares[:, 0]).any(axis=0))
    shares, growth = shares[:, :, is_known], 100.0 * (ratio[:, is_known] ** power - 1.0)
    low, centre, high = np.quantile(shares, [0.05, 0.5, 0.95], axis=1, keepdims=True)
    is_tame = (np.abs(shares - centre) <= _WILD * (high - low).max(axis=0)).all(axis=0)
    means = shares.mean(axis=1, where=is_tame)
    is_forecast = np.ptp(shares, axis=1).any(axis=0) | splice.open_periods(level, levels)[is_known]
    return pd.DataFrame(
        {
            "period": splice.labels(level)[is_known].repeat(len(parts)),
            "component": list(parts) * len(is_forecast),
            "contribution": means.T.ravel(),
            "total": growth.mean(axis=0, where=is_tame).repeat(len(parts)),
            "is_forecast": is_forecast.repeat(len(parts)),
        }
    )
