"""Whether a fit has converged, in figures and in words."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from ordervar.core.data.panel import Panel, periods_per_year
from ordervar.core.fitting.chain import Chain
from ordervar.core.forecast.marginals import Predictive
from ordervar.core.forecast.mixture import Mixture
from ordervar.core.numerics.arrays import Array, Floats

__all__ = ["diagnose", "precedence", "precedence_gap", "problems", "wide_bands"]

# Past these a fit is reported as poor.
_FORECAST_ERROR, _MEAN_GAP, _LARGEST_GAP, _EXPLOSIVE = 0.15, 0.1, 0.5, 0.9
_CHAIN_GAP, _BAND_RATIO, _ROOT_GROWTH = 0.2, 3.0, 0.05
# The R-hat past which a gap between chains is more than noise.
_UNMIXED = 1.05
_BAND_DRAWS = 500
_WIDE_BAND = "band_ratio/"


def precedence(orderings: Array) -> Floats:
    """At [i, j], the share of draws in which series i comes before series j."""
    positions = np.argsort(orderings, axis=1)
    return np.array([(own[:, None] < positions).mean(axis=0) for own in positions.T])


def precedence_gap(chains: Sequence[Array]) -> tuple[float, float]:
    """The mean and largest difference in precedence over all pairs of series and of chains.

    One chain is compared with itself, half against half. Unrelated orderings give a mean of ½.
    """
    tables = [precedence(part) for part in (chains if chains[1:] else np.array_split(chains[0], 2))]
    pairs = np.triu_indices(len(tables[0]), 1)
    gaps = np.array([np.abs(one - other)[pairs] for one, other in combinations(tables, 2)])
    return (float(gaps.mean()), float(gaps.max())) if gaps.size else (0.0, 0.0)


def forecast_traces(chain: Chain) -> dict[str, Floats]:
    """Each draw's mean and log standard deviation at each series' nearest horizon: (draws, n)."""
    ahead = np.flatnonzero(chain.mixture.cells[:, 0] > 0)
    nearest = ahead[np.unique(chain.mixture.cells[ahead, 1], return_index=True)[1]]
    if chain.draws is None:
        return {"forecast_mean": chain.mixture.mean[:, 0, nearest]}
    return {
        "forecast_mean": chain.mixture.mean[:, 0, nearest],
        "forecast_log_sd": np.log(chain.mixture.sd[:, 0, nearest], dtype=np.float64),
    }


def diagnose(chains: Sequence[Chain], panel: Panel) -> dict[str, float]:
    """The sampler's statistics, the worst R-hat and effective sample size, and the gap.

    `rhat_max` and `ess_min` cover the forecasts, which is what gets published; those ending in
    `_parameters` cover the model's own traces. `forecast_error_max` is the largest Monte Carlo
    error of a forecast's centre or width, as a share of its standard deviation. Where R-hat says
    that the chains disagree, that error is too small, and `chain_gap_max` is how far apart they
    are. A slow trace matters little if it barely moves a forecast, so warnings rest on these two.
    """
    figures = {
        name: float(np.mean([chain.statistics[name] for chain in chains]))
        for name in chains[0].statistics
    }
    if chains[0].draws is None:  # independent paths have nothing to converge
        return figures | _band_ratios(chains, panel)
    forecasts = _stacked([forecast_traces(chain) for chain in chains])
    mixing, errors, gaps = _mixing(forecasts)
    log_sds = np.split(forecasts, 2)[1]
    units = np.concatenate([np.exp(log_sds.mean(axis=(1, 2))), np.ones(len(log_sds))])
    figures |= mixing
    figures["forecast_error_max"] = float((errors / units).max())
    figures["chain_gap_max"] = float((gaps / units).max())
    if chains[0].traces:
        mixing = _mixing(_stacked([chain.traces for chain in chains])).figures
        figures |= {f"{name}_parameters": value for name, value in mixing.items()}
    if orderings := [chain.orderings for chain in chains if chain.orderings is not None]:
        figures["precedence_gap_mean"], figures["precedence_gap_max"] = precedence_gap(orderings)
    if "largest_root" in figures:
        figures["root_growth"] = figures["largest_root"] ** periods_per_year(panel.periods) - 1.0
    return figures | _band_ratios(chains, panel)


def _band_ratios(chains: Sequence[Chain], panel: Panel) -> dict[str, float]:
    """The widest 90% band over its series' whole range, and that ratio by series where too high."""
    stride = -(-len(chains) * len(chains[0].mixture.mean) // _BAND_DRAWS)
    mixture = Mixture.concatenate([c.mixture.of_draws(slice(None, None, stride)) for c in chains])
    sample = Predictive(panel.origin, panel.series, mixture)
    widths = np.zeros(len(panel.series))
    np.maximum.at(widths, mixture.cells[:, 1], sample.quantile(0.95) - sample.quantile(0.05))
    ratios = widths / (np.nanmax(panel.values, axis=0) - np.nanmin(panel.values, axis=0))
    return {"band_ratio_max": float(ratios.max())} | {
        _WIDE_BAND + name: ratio
        for name, ratio in zip(panel.series, ratios.tolist(), strict=True)
        if ratio > _BAND_RATIO
    }


def _stacked(traces: Sequence[Mapping[str, Array]]) -> Floats:
    """(quantities, chains, draws)."""
    columns = [np.column_stack(list(trace.values())).T for trace in traces]
    return np.stack(columns, axis=1, dtype=np.float64)


class _Mixing(NamedTuple):
    """R-hat and effective sample sizes; each quantity's error; the gap where its chains differ."""

    figures: dict[str, float]
    errors: Floats
    gaps: Floats


def _mixing(draws: Floats) -> _Mixing:
    from arviz_stats.base import array_stats  # slow to import

    (errors, gaps), varies = np.zeros((2, len(draws))), np.ptp(draws, axis=(1, 2)) > 0
    if not varies.any():
        return _Mixing({}, errors, gaps)
    draws = draws[varies]
    ess = array_stats.ess(draws)
    errors[varies] = draws.std(axis=(1, 2)) / np.sqrt(ess)
    if draws.shape[1] == 1:  # R-hat wants two chains
        half = draws.shape[2] // 2
        draws = draws[:, :, : 2 * half].reshape(-1, 2, half)
    with np.errstate(divide="ignore", invalid="ignore"):
        rhat = array_stats.rhat(draws)
    gaps[varies] = np.where(rhat > _UNMIXED, np.ptp(draws.mean(axis=2), axis=1), 0.0)
    figures = {"rhat_max": np.fmax.reduce(rhat), "ess_min": ess.min(), "ess_median": np.median(ess)}
    return _Mixing({name: float(value) for name, value in figures.items()}, errors, gaps)


def problems(figures: Mapping[str, float]) -> dict[str, str]:
    """What is wrong with a fit and what to change, keyed by the diagnostic that shows it."""
    found = {}
    if (ratio := figures.get("band_ratio_max", 0.0)) > _BAND_RATIO:
        names = ", ".join(
            name.removeprefix(_WIDE_BAND)
            for name, own in figures.items()
            if name.startswith(_WIDE_BAND) and own > _BAND_RATIO
        )
        found["band_ratio_max"] = (
            f"The forecast of {names} is out of proportion to the data: a 90% band is {ratio:,.1f} "
            "times as wide as the series' whole history. Do not publish it. Look for flat spells, "
            "errors or a trend in the series, or shorten the horizon."
        )
    if (error := figures.get("forecast_error_max", 0.0)) > _FORECAST_ERROR:
        found["forecast_error_max"] = (
            f"Another seed would move one forecast by about {error:.0%} of its standard deviation "
            f"(R-hat up to {figures['rhat_max']:.2f}). Raise --burn and --draws."
        )
    elif (gap := figures.get("chain_gap_max", 0.0)) > _CHAIN_GAP:
        found["chain_gap_max"] = (
            f"The chains, or the halves of a single one, disagree on a forecast by {gap:.0%} of "
            f"its standard deviation (R-hat up to {figures['rhat_max']:.2f}). One may be stuck, "
            "and the Monte Carlo errors too small. Raise --chains and --draws."
        )
    if (gap := figures.get("precedence_gap_mean", 0.0)) > _MEAN_GAP:
        found["precedence_gap_mean"] = (
            f"The ordering had not settled (mean precedence gap {gap:.2f}, above {_MEAN_GAP}). "
            "Raise --draws before you read the heat map."
        )
    elif (gap := figures.get("precedence_gap_max", 0.0)) > _LARGEST_GAP:
        found["precedence_gap_max"] = (
            f"Part of the ordering had not settled (largest precedence gap {gap:.2f}, above "
            f"{_LARGEST_GAP}). Raise --chains and --draws before you read the heat map."
        )
    if (growth := figures.get("root_growth", 0.0)) > _ROOT_GROWTH:
        found["explosive_share"] = (
            f"Most draws are explosive: a deviation grows by {growth:.0%} a year, so long horizons "
            "may run away. Use growth rates or differences for series that trend."
        )
    elif "root_growth" not in figures and figures.get("explosive_share", 0.0) > _EXPLOSIVE:
        found["explosive_share"] = (  # release 0.1 recorded only the share
            f"{figures['explosive_share']:.0%} of the draws are explosive, so long horizons may "
            "run away. Use growth rates or differences for series that trend."
        )
    return found


def wide_bands(table: pd.DataFrame) -> list[str]:
    """Each model's latest warning of a band out of proportion, from a run's diagnostics."""
    latest = {}
    for (_, model), own in table.groupby(["origin", "model"]):
        if warning := problems(dict(zip(own["name"], own["value"], strict=True))).get(
            "band_ratio_max"
        ):
            latest[model] = f"{model} at {own['origin'].iloc[0]}: {warning}"
    return list(latest.values())
