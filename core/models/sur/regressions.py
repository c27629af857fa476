"""The sparse SUR for any system of regressions, each with its own regressors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ordervar.core.data.frames import (
    check_distinct,
    complete_rows,
    finite_values,
    pick_columns,
    standardise,
)
from ordervar.core.errors import InputError
from ordervar.core.models.sur.prior import SURPrior
from ordervar.core.models.sur.sampler import Batch
from ordervar.core.models.sur.tables import cluster_summaries, cluster_table, error_graph_table
from ordervar.core.numerics.arrays import Floats
from ordervar.core.numerics.monte_carlo import standard_errors
from ordervar.core.settings import Settings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["SURFit", "fit_sur"]

_INTERCEPT = "const"
_LOCATION_DRAWS = 400
# Past these Monte Carlo errors a fit warns: of a mean, in standard deviations, and of an inclusion.
_MEAN_ERROR, _INCLUSION_ERROR = 0.1, 0.05


@dataclass(frozen=True, eq=False, repr=False)
class SURFit:
    """A fitted system, in the data's units.

    Attributes:
        draws: Of the coefficients, chain after chain, under (equation, regressor) columns.
        covariances: (draws, equations, equations): draws of the errors' covariance.
        coefficients: `equation`, `regressor`, `mean`, `sd`, `inclusion` (in some cluster),
            `sign_probability` (of the likelier sign), `mean_mcse` and `inclusion_mcse`.
        clusters: `block`, `clusters`, `probability`: the posterior of their number.
        error_graph: `series`, `other`, `probability` that their errors are directly linked.
        notices: Rows left out, and reasons to doubt the result.
        cluster_locations: Where each cluster lies, in standard deviations of both variables.
        cluster_members: The coefficients in each.
    """

    draws: pd.DataFrame
    covariances: Floats
    coefficients: pd.DataFrame
    clusters: pd.DataFrame
    error_graph: pd.DataFrame
    notices: tuple[str, ...]
    cluster_locations: pd.DataFrame = field(default_factory=pd.DataFrame)
    cluster_members: pd.DataFrame = field(default_factory=pd.DataFrame)

    def summary(self) -> pd.DataFrame:
        """`coefficients` by equation and regressor, with the 90% interval `q05` to `q95`."""
        table = self.coefficients.set_index(["equation", "regressor"])
        table.insert(2, "q05", self.draws.quantile(0.05))
        table.insert(3, "q95", self.draws.quantile(0.95))
        return table

    def plot(self) -> "Figure":
        """Draw each slope's mean and 90% interval, in a panel for each equation."""
        from ordervar.core.plots.selection import coefficient_intervals

        return coefficient_intervals(self.summary().drop(_INTERCEPT, level=1).reset_index())

    def __repr__(self) -> str:
        draws, equations, _ = self.covariances.shape
        slopes = len(self.coefficients) - equations
        text = f"<SURFit: {equations} equations, {slopes} slopes, {draws:,} draws>"
        return "\n".join([text, *self.notices])

    def predict(self, regressors: pd.DataFrame) -> pd.DataFrame:
        """The mean and sd of each equation's target, the next error included, for each row."""
        columns = {}
        for place, equation in enumerate(self.coefficients["equation"].unique()):
            draws = self.draws.xs(equation, axis=1)
            values = finite_values(pick_columns(regressors, list(draws.columns[1:])))
            fits = np.insert(values, 0, 1.0, axis=1) @ draws.to_numpy().T
            noise = self.covariances[:, place, place].mean()
            columns[equation, "mean"] = fits.mean(axis=1)
            columns[equation, "sd"] = np.sqrt(fits.var(axis=1) + noise)
        return pd.DataFrame(columns, regressors.index)


def fit_sur(
    data: pd.DataFrame,
    equations: Mapping[str, Sequence[str]],
    prior: SURPrior | None = None,
    settings: Settings | None = None,
) -> SURFit:
    """Regress each key of `equations` on its own list of columns and an intercept.

    Args:
        data: A row for each observation. Rows with a gap are left out, with a notice.
        equations: Each target's regressors.
        prior: The prior's settings.
        settings: Its draws, burn, chains and seed apply. By default there are four chains,
            since one cannot tell that it is stuck.

    Returns:
        The fitted system. Read its `notices`.

    Example:
        >>> fit_sur(data, {"c": ["last_c", "last_y"], "i": ["last_i", "last_r"]}).summary()
    """
    prior, settings = prior or SURPrior(), settings or Settings(chains=4)
    targets = list(equations)
    _check_equations(equations)
    pool = list(dict.fromkeys(name for names in equations.values() for name in names))
    frame, notices = complete_rows(pick_columns(data, dict.fromkeys([*targets, *pool])))
    y, y_means, y_spreads = standardise(frame[targets])
    x, x_means, x_spreads = standardise(frame[pool])
    columns = [np.sort([pool.index(name) for name in names]) for names in equations.values()]
    check_distinct(y, targets)
    for target, values, own in zip(targets, y.T, columns, strict=True):
        check_distinct(np.column_stack([values, x[:, own]]), [target, *(pool[c] for c in own)])
    scales = np.array([_error_scale(v, x[:, own]) for v, own in zip(y.T, columns, strict=True)])

    rngs = [np.random.default_rng([settings.seed, chain]) for chain in range(settings.chains)]
    samplers = (prior.sampler(rng, targets, y, x, columns, scales) for rng in rngs)
    batches = [sampler.draw(settings.draws, settings.burn) for sampler in samplers]
    batch = Batch(*map(np.concatenate, zip(*batches, strict=True)))

    covariances = np.linalg.inv(batch.precisions) * np.outer(y_spreads, y_spreads)
    normals = rngs[0].standard_normal(covariances.shape[:2])
    centres = y_means + np.matvec(np.linalg.cholesky(covariances), normals) / np.sqrt(len(y))
    drawn, located = {}, {}
    for i, (target, own) in enumerate(zip(targets, columns, strict=True)):
        slopes = batch.slopes[:, i, : len(own)] * y_spreads[i] / x_spreads[own]
        drawn[target, _INTERCEPT] = centres[:, i] - slopes @ x_means[own]
        for name in equations[target]:
            place = np.searchsorted(own, pool.index(name))
            drawn[target, name] = slopes[:, place]
            located[target, name] = batch.locations[:, i, place]
    draws = pd.DataFrame(drawn).rename_axis(columns=["equation", "regressor"])
    locations, blocks = pd.DataFrame(located), prior.blocks_of(targets)
    table = _coefficients(draws, locations, settings.chains)
    slope_rows = table[table["regressor"] != _INTERCEPT]
    block_of = slope_rows["equation"].map(dict(zip(targets, blocks, strict=True)))
    thinned = locations.to_numpy()[:: -(-len(locations) // _LOCATION_DRAWS)]
    return SURFit(
        draws=draws,
        covariances=covariances,
        coefficients=table,
        clusters=cluster_table(batch.clusters, blocks),
        error_graph=error_graph_table(batch.graphs.mean(axis=0), targets),
        notices=(*notices, *_unsettled(table)),
        **cluster_summaries(slope_rows.assign(block=block_of), thinned),
    )


def _coefficients(draws: pd.DataFrame, locations: pd.DataFrame, chains: int) -> pd.DataFrame:
    included = (locations != 0.0).reindex(columns=draws.columns, fill_value=True)
    positive = (draws > 0).mean()
    columns = {
        "mean": draws.mean(),
        "sd": draws.std(),
        "inclusion": included.mean(),
        "sign_probability": np.maximum(positive, 1.0 - positive),
        "mean_mcse": standard_errors(draws.to_numpy(), chains),
        "inclusion_mcse": standard_errors(included.to_numpy(), chains),
    }
    return pd.DataFrame(columns).reset_index()


def _unsettled(coefficients: pd.DataFrame) -> list[str]:
    """A warning about the worst coefficient, if another seed would move it noticeably."""
    moved = coefficients["mean_mcse"] / coefficients["sd"]
    excess = np.maximum(moved / _MEAN_ERROR, coefficients["inclusion_mcse"] / _INCLUSION_ERROR)
    if excess.max() <= 1.0:
        return []
    row = coefficients.iloc[excess.argmax()]
    return [
        f"Warning: another seed would move the mean of '{row['regressor']}' in "
        f"'{row['equation']}' by about {row['mean_mcse'] / row['sd']:.0%} of its standard "
        f"deviation, and its inclusion by {row['inclusion_mcse']:.2f}. Raise draws and chains."
    ]


def _check_equations(equations: Mapping[str, Sequence[str]]) -> None:
    if not equations:
        raise InputError("A system needs at least one equation.")
    for target, names in equations.items():
        if isinstance(names, str) or not len(names):
            raise InputError(f"Equation '{target}' needs a list of one or more regressors.")
        for name in names:
            if name in equations:
                raise InputError(
                    f"'{name}' is both a target and a regressor. In a SUR the regressors must be "
                    "independent of all the errors: use a lag of it."
                )
            if name == _INTERCEPT:
                raise InputError(f"'{name}' names the intercept, which is always fitted.")


def _error_scale(target: Floats, regressors: Floats) -> float:
    """The prior's guess at an error variance: least squares' if rows allow, else the target's."""
    rows, count = regressors.shape
    if rows < 2 * (count + 1):
        return 1.0
    residuals = target - regressors @ np.linalg.lstsq(regressors, target)[0]
    return max(float(residuals @ residuals / (rows - count - 1)), 1e-8)
