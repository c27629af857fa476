"""Opening a saved fit."""

import json
from os import PathLike

from ordervar.core.fitting.archive import Archive
from ordervar.core.fitting.posterior import Posterior
from ordervar.core.models.registry import build_model

__all__ = ["load_posterior"]


def load_posterior(path: str | PathLike[str]) -> Posterior:
    """Open a fit that `Posterior.save` wrote. The file holds no pickle, so no code runs.

    Parameters
    ----------
    path
        The file.

    Returns
    -------
    Posterior
        It gives the same forecasts, paths and tables as the one that was saved.

    Examples
    --------
    >>> posterior.save("fit.npz")
    >>> load_posterior("fit.npz").predict(8)
    """
    model, panel, settings, chains = Archive.read(path)
    return Posterior(build_model(json.loads(model)), panel, settings, chains)
