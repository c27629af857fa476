"""The sparse nonparametric SUR as a VAR."""

from collections import defaultdict
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from ordervar.core.data.layout import CONSTANT
from ordervar.core.data.panel import Panel
from ordervar.core.fitting.chain import Chain, Recorder
from ordervar.core.fitting.model import Model
from ordervar.core.fitting.posterior import Posterior, grid
from ordervar.core.models.centred_var import CentredVar
from ordervar.core.models.sur.networks import Network, out_of_step
from ordervar.core.models.sur.prior import SURPrior
from ordervar.core.models.sur.tables import cluster_summaries, cluster_table, error_graph_table
from ordervar.core.numerics.arrays import Array, Floats
from ordervar.core.settings import Settings

__all__ = ["SparseSUR"]

_LOCATION_DRAWS = 100
_PLACEBO_LEVELS = (0.75, 0.9, 0.95)
_PLACEBO_BURN, _PLACEBO_DRAWS = 500, 2000


class SparseSUR(SURPrior, Model):
    """Most lag coefficients sit near zero; the rest share clusters within their equation's block.

    Series are scaled by their AR(4) shocks, so units do not matter. Intercepts have a flat prior.
    The prior's settings are those of `SURPrior`. The two below change no fit.

    Args:
        link_level: The probability that a lag coefficient's sign needs to count as a link.
        placebo: Whether a run also fits its last origin's series shifted out of step.

    Example:
        >>> posterior = SparseSUR(lags=2, link_level=0.9).fit(data)
        >>> posterior.tables()["network_links"]
    """

    name: Literal["sparse-sur"] = "sparse-sur"
    link_level: float = Field(0.95, gt=0.5, lt=1)
    placebo: bool = True

    has_constant_variance: ClassVar[bool] = True

    def identity(self) -> dict[str, Any]:
        settings = super().identity()
        return {name: settings[name] for name in settings if name not in ("link_level", "placebo")}

    def check(self, panel: Panel) -> list[str]:
        notices = super().check(panel)
        self.blocks_of(panel.series)
        absent = [n for names in self.blocks.values() for n in names if n not in panel.series]
        if absent:
            notices.append(f"{self.name}'s blocks name series not in use: {', '.join(absent)}.")
        return notices

    def tables(self, posterior: Posterior) -> dict[str, pd.DataFrame]:
        series, layout = posterior.panel.series, posterior.chains[0].var.layout
        blocks = self.blocks_of(series)
        clusters = np.concatenate([chain.traces["clusters"] for chain in posterior.chains])
        inclusion = posterior.average("inclusion")[:, layout.lag_columns]
        means = posterior.average("coefficient")[:, layout.lag_columns]
        network = Network(_positive(posterior), self.link_level)
        tables = {
            "clusters": cluster_table(clusters, blocks),
            "error_graph": error_graph_table(posterior.average("edge"), series),
            **network.tables(inclusion, means, series, blocks),
        }
        # Fits stored by release 0.1 kept no locations.
        locations = [c.latent["locations"] for c in posterior.chains if "locations" in c.latent]
        if not locations:
            return tables
        lags = grid(equation=series, regressor=layout.names(series)[layout.lag_columns]).assign(
            block=np.repeat(blocks, means.shape[1]), inclusion=inclusion.ravel(), mean=means.ravel()
        )
        return tables | cluster_summaries(lags, np.concatenate(locations))

    def final_tables(self, posterior: Posterior) -> dict[str, pd.DataFrame]:
        """`network_placebo`: the links at several levels, beside those among unrelated series."""
        if not self.placebo:
            return {}
        own = posterior.settings
        settings = Settings(
            burn=min(own.burn, _PLACEBO_BURN),
            draws=min(own.draws * own.chains, _PLACEBO_DRAWS),
            seed=own.seed,
            horizons=(1,),
            keep=1,
        )
        rng = np.random.default_rng(own.seed)
        shifted = self.fit(out_of_step(self._usable(posterior.panel), self.lags, rng), settings)
        found, by_chance = _positive(posterior), _positive(shifted)
        rows = [
            Network(found, level)
            .summary()
            .assign(placebo_links=Network(by_chance, level).summary()["links"])
            for level in sorted({*_PLACEBO_LEVELS, self.link_level})
        ]
        return {"network_placebo": pd.concat(rows, ignore_index=True)}

    def _sample(self, panel: Panel, settings: Settings, rng: np.random.Generator) -> Chain:
        var, series = CentredVar.of(panel, self.lags), len(panel.series)
        columns = [np.arange(series * self.lags)] * series
        sampler = self.sampler(
            rng, panel.series, var.targets, var.regressors, columns, np.ones(series)
        )
        sampler.draw(0, settings.burn)
        recorder = Recorder(settings)
        included, positive = np.zeros((2, series, series * self.lags))
        edges = np.zeros((series, series))
        parts: dict[str, list[Array]] = defaultdict(list)
        locations, done, step = [], 0, -(-settings.draws // _LOCATION_DRAWS)
        for count in recorder.batches(series, self.lags):
            batch = sampler.draw(count)
            covariances = np.asarray(np.linalg.inv(batch.precisions))
            recorder.add(var.draws(rng, batch.slopes, covariances, settings.horizons[-1]))
            included += batch.included.sum(axis=0)
            positive += (batch.slopes > 0).sum(axis=0)
            edges += batch.graphs.sum(axis=0)
            locations.append(batch.locations[-done % step :: step].astype(np.float32))
            done += count
            for name, trace in batch.traces().items():
                parts[name].append(trace)
        traces = {name: np.concatenate(part) for name, part in parts.items()}
        return recorder.finish(
            averages={
                "inclusion": np.insert(included / settings.draws, CONSTANT, 1.0, axis=1),
                "positive": positive / settings.draws,
                "edge": edges / settings.draws,
            },
            traces=traces,
            statistics={name: float(t.sum() / settings.draws) for name, t in traces.items()},
            latent={"locations": np.concatenate(locations).reshape(-1, positive.size)},
        )


def _positive(posterior: Posterior) -> Floats:
    """Each lag's probability of a positive coefficient. Release 0.1 left only its kept draws."""
    shares = [
        chain.averages.get("positive", (chain.var.slopes > 0).mean(axis=0))
        for chain in posterior.chains
    ]
    return np.asarray(np.mean(shares, axis=0))
