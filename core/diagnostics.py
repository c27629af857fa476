"""Whether a fit has converged, in figures and in words."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from ordervar.core.arrays import Array, Floats
from ordervar.core.chain import Chain

__all__ = ["diagnose", "precedence", "precedence_gap", "problems"]

# Past these a fit is reported as poor.
_RHAT, _ESS, _MEAN_GAP, _EXPLOSIVE = 1.1, 50.0, 0.1, 0.9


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
    """Each draw's mean and log standard deviation at the nearest horizon: (draws, series)."""
    horizons = chain.mixture.cells[:, 0]
    nearest = horizons == horizons[horizons > 0].min()
    return {
        "forecast_mean": chain.mixture.mean[:, 0, nearest],
        "forecast_log_sd": np.log(chain.mixture.sd[:, 0, nearest]),
    }


def diagnose(chains: Sequence[Chain]) -> dict[str, float]:
    """The sampler's statistics, the worst R-hat and effective sample size, and the gap.

    `rhat_max` and `ess_min` cover the forecasts, which is what gets published. Those ending in
    `_parameters` cover the model's own traces.
    """
    from arviz_stats.base import array_stats  # slow to import

    figures = {
        name: float(np.mean([chain.statistics[name] for chain in chains]))
        for name in chains[0].statistics
    }
    groups: dict[str, list[Mapping[str, Array]]] = {
        "": [forecast_traces(chain) for chain in chains],
        "_parameters": [chain.traces for chain in chains],
    }
    for suffix, traces in groups.items():
        if not traces[0]:
            continue
        draws = np.stack([np.column_stack(list(trace.values())).T for trace in traces], axis=1)
        draws = draws[np.ptp(draws, axis=(1, 2)) > 0].astype(np.float64)
        if draws.size:
            ess = array_stats.ess(draws)
            if len(chains) == 1:  # R-hat wants two chains
                half = draws.shape[2] // 2
                draws = draws[:, :, : 2 * half].reshape(-1, 2, half)
            with np.errstate(divide="ignore", invalid="ignore"):
                figures[f"rhat_max{suffix}"] = float(np.fmax.reduce(array_stats.rhat(draws)))
            figures[f"ess_min{suffix}"] = float(np.min(ess))
            figures[f"ess_median{suffix}"] = float(np.median(ess))
    if orderings := [chain.orderings for chain in chains if chain.orderings is not None]:
        figures["precedence_gap_mean"], figures["precedence_gap_max"] = precedence_gap(orderings)
    return figures


def problems(figures: Mapping[str, float]) -> dict[str, str]:
    """What is wrong with a fit and what to change, keyed by the diagnostic that shows it."""
    found = {}
    if (rhat := figures.get("rhat_max", 1.0)) > _RHAT:
        found["rhat_max"] = (
            f"The forecasts had not settled (R-hat {rhat:.2f}, above {_RHAT}). "
            "Raise --burn and --draws."
        )
    if (ess := figures.get("ess_min", np.inf)) < _ESS:
        found["ess_min"] = (
            f"One forecast rests on about {ess:.0f} effective draws, so it will move with the "
            "seed. Raise --draws."
        )
    if (gap := figures.get("precedence_gap_mean", 0.0)) > _MEAN_GAP:
        found["precedence_gap_mean"] = (
            f"The ordering had not settled (mean precedence gap {gap:.2f}, above {_MEAN_GAP}). "
            "Raise --draws before you read the heat map."
        )
    if (share := figures.get("explosive_share", 0.0)) > _EXPLOSIVE:
        found["explosive_share"] = (
            f"{share:.0%} of the draws are explosive, so long horizons may run away. "
            "Use growth rates or differences for series that trend."
        )
    return found
