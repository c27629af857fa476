"""A model of one's own, which only has to simulate."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np
import pandas as pd

from ordervar.core.data.checks import trim_late_starts
from ordervar.core.data.panel import Panel
from ordervar.core.errors import FitError, InputError
from ordervar.core.fitting.chain import Chain
from ordervar.core.fitting.horizons import paths_mixture
from ordervar.core.fitting.model import Model
from ordervar.core.forecast.gaussian import EmpiricalForm
from ordervar.core.forecast.operations.condition.conditions import Conditions
from ordervar.core.forecast.operations.condition.projection import Move, moved_paths
from ordervar.core.numerics.arrays import Floats
from ordervar.core.settings import Settings

__all__ = ["PathModel"]

# Gaps within so many of the last rows are a ragged edge.
_EDGE = 12


class PathModel(Model):
    """Subclass it and write `simulate`. Its settings are annotated fields, such as `span: int = 8`.

    Quantiles, means and the CRPS are those of the paths, of which there is one for each draw. The
    log score takes a Gaussian kernel density, with Silverman's bandwidth, widened in the tails.

    The history has no gaps. At a ragged edge it ends at the last complete row, and the paths are
    then moved onto the later values that are known. That move, like a scenario's, follows the
    paths' own covariance. Set the class's `handles_gaps` to get the gaps as NaN instead, and its
    `is_univariate` if no series affects another.

    Examples
    --------
    >>> class Resampled(PathModel):
    ...     def simulate(self, history, horizon, count, rng):
    ...         return rng.choice(history.to_numpy(), (count, horizon))
    """

    name: str = ""

    uses_lags: ClassVar[bool] = False

    @abstractmethod
    def simulate(
        self, history: pd.DataFrame, horizon: int, count: int, rng: np.random.Generator
    ) -> Floats:
        """Equally likely joint paths, as an array (count, horizon, series).

        Parameters
        ----------
        history
            The transformed series up to the origin, a column each, indexed by periods.
        horizon
            How many periods each path runs for.
        count
            How many paths.
        rng
            The source of all randomness, so that the seed fixes the result.
        """

    def _usable(self, panel: Panel) -> Panel:
        complete = panel.window(panel.origin - self._edge(panel))
        start = panel if self.handles_gaps else trim_late_starts(complete, self.name)
        return panel.window(panel.origin, panel.origin.ordinal - start.periods[0].ordinal + 1)

    def _edge(self, panel: Panel) -> int:
        """How many rows there are from the first recent gap on."""
        has_begun = np.maximum.accumulate(~np.isnan(panel.values), axis=0)
        has_gap = np.asarray((np.isnan(panel.values) & has_begun)[-_EDGE:].any(axis=1))
        return 0 if self.handles_gaps or not has_gap.any() else len(has_gap) - int(has_gap.argmax())

    def _sample(self, panel: Panel, settings: Settings, rng: np.random.Generator) -> Chain:
        edge, steps = self._edge(panel), max(settings.horizons)
        history = panel.frame.iloc[: len(panel) - edge].copy()
        shape = (settings.draws, edge + steps, len(panel.series))
        where = f"The model '{self.name}' at {panel.origin}"
        try:
            paths = np.array(self.simulate(history, shape[1], shape[0], rng), np.float64)
        except Exception as error:
            raise FitError(f"{where} raised {type(error).__name__}: {error}") from error
        if paths.shape != shape:
            raise FitError(
                f"{where} gave paths of shape {paths.shape}, and not {shape}, which is "
                "(count, horizon, series)."
            )
        if not np.isfinite(paths).all():
            path, step, column = np.argwhere(~np.isfinite(paths))[0]
            raise FitError(
                f"{where} gave {paths[path, step, column]} for '{panel.series[column]}' in "
                f"{history.index[-1] + step + 1}."
            )
        try:
            paths = _onto_known_values(paths, panel, edge)
        except InputError:
            raise FitError(
                f"{where} gave paths that cannot be moved onto the values known after "
                f"{history.index[-1]}: they are too few, or do not vary there."
            ) from None
        mixture = paths_mixture(panel, paths, steps, settings.horizons)
        return Chain.from_arrays(Chain(mixture, None, {}, {}, {}, paths=paths).to_arrays())


def _onto_known_values(paths: Floats, panel: Panel, edge: int) -> Floats:
    known = panel.values[len(panel) - edge :]
    rows, columns = np.nonzero(~np.isnan(known) & (paths[:, :edge] != known).any(axis=0))
    if not len(rows):
        return paths
    values = Conditions(paths.shape[1], paths.shape[2], rows, columns, known[rows, columns])
    component, moves = np.zeros(len(paths), np.int64), [Move(values, values, None)]
    paths = moved_paths(paths, component, EmpiricalForm(paths), moves)
    values.impose(paths)
    return paths
