"""What a sparse SUR says about structure: its clusters and its error graph."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from ordervar.core.fitting.posterior import grid
from ordervar.core.models.sur.prior import ALL
from ordervar.core.numerics.arrays import Array, Floats, Ints

__all__ = ["cluster_summaries", "cluster_table", "error_graph_table"]


def cluster_table(clusters: Array, blocks: Sequence[str]) -> pd.DataFrame:
    """The posterior of the number of clusters, the sparse component not counted.

    `clusters` is (draws, blocks) in alphabetical order, and `blocks` names each equation's.
    """
    counts = pd.DataFrame(clusters.astype(np.int64), columns=sorted(set(blocks)))
    counts[ALL] = counts.sum(axis=1)
    rows = [
        (block, number, share)
        for block, column in counts.items()
        for number, share in column.value_counts(normalize=True).sort_index().items()
    ]
    return pd.DataFrame(rows, columns=["block", "clusters", "probability"])


def error_graph_table(edges: Floats, series: Sequence[str]) -> pd.DataFrame:
    """For each pair, the probability that their errors are dependent given all the others."""
    table = grid(series=series, other=series).assign(probability=edges.ravel())
    return table[np.triu(np.ones(edges.shape, bool), 1).ravel()].reset_index(drop=True)


def cluster_summaries(coefficients: pd.DataFrame, locations: Array) -> dict[str, pd.DataFrame]:
    """`cluster_locations` and `cluster_members`, with each block's clusters numbered upwards.

    `coefficients` has a row (block, equation, regressor, inclusion, mean) for each column of
    `locations`, which holds draws of its cluster's location, or zero. A member is more likely in
    some cluster than in none. Locations are in the standardised units of the prior.
    """
    places, members = [], []
    likely = (coefficients["inclusion"].to_numpy() > 0.5) & locations.any(axis=0)
    for block in sorted(set(coefficients["block"][likely])):
        columns = np.flatnonzero(likely & (coefficients["block"] == block))
        labels = _partition(locations[:, columns])
        groups = [columns[labels == label] for label in np.unique(labels)]
        located = sorted((_location(locations[:, own]), own.tolist()) for own in groups)
        for number, (quantiles, own) in enumerate(located, 1):
            places.append((block, number, len(own), *quantiles))
            members.append(coefficients.iloc[own].assign(cluster=number))
    names = ["block", "cluster", "equation", "regressor", "inclusion", "mean"]
    return {
        "cluster_locations": pd.DataFrame(
            places, columns=["block", "cluster", "members", "location", "q05", "q95"]
        ),
        "cluster_members": (
            pd.concat(members, ignore_index=True)[names] if members else pd.DataFrame(columns=names)
        ),
    }


def _partition(locations: Array) -> Ints:
    """Labels change from draw to draw, so group by how often two coefficients share a cluster.

    Average linkage, cut at one half, as in Medvedovic and Sivaganesan (2002).
    """
    if locations.shape[1] == 1:
        return np.zeros(1, np.int64)
    memberships = np.concatenate(
        [draw == np.unique(draw[draw != 0])[:, None] for draw in locations], dtype=np.float32
    )
    included = (locations != 0).astype(np.float32)
    together = memberships.T @ memberships / np.maximum(included.T @ included, 1.0)
    tree = hierarchy.linkage(squareform(1.0 - together, checks=False), "average")
    return np.asarray(hierarchy.fcluster(tree, 0.5, "distance"))


def _location(locations: Array) -> list[float]:
    """The median and 90% interval of where a group's middle member lies, when it is clustered."""
    drawn = np.where(locations != 0, locations, np.nan)[locations.any(axis=1)]
    return [float(q) for q in np.quantile(np.nanmedian(drawn, axis=1), [0.5, 0.05, 0.95])]
