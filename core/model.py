"""The one interface of every model: a frozen specification that fits a panel."""

import hashlib
import json
from abc import abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field, PositiveInt, ValidationError, field_validator

from ordervar.core.chain import Chain
from ordervar.core.checks import check_rows, check_variation, describe_gaps, trim_late_starts
from ordervar.core.errors import InputError, unknown
from ordervar.core.panel import Panel

if TYPE_CHECKING:
    from ordervar.core.posterior import Posterior

__all__ = ["Model", "Settings", "Specification"]


class Specification(BaseModel):
    """Frozen and validated, with no unknown field let through."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    def from_settings(cls, label: str, settings: Mapping[str, Any]) -> Self:
        """Validate a user's settings. A mistake is an `InputError` that names `label`."""
        for key in sorted(settings.keys() - cls.model_fields.keys()):
            raise unknown(f"{label} setting", key, cls.model_fields)
        try:
            return cls.model_validate(dict(settings))
        except ValidationError as error:
            causes = "; ".join(map(_describe, error.errors()))
            raise InputError(f"In the settings of {label}, {causes}") from None


class Settings(Specification):
    """How long to sample, and how far to forecast.

    Forecasts, orderings and diagnostics use all `draws` of each chain. Of the parameters, `keep`
    evenly spaced draws a chain are kept, for joint paths and scenarios.
    """

    draws: int = Field(2000, ge=10)
    burn: int = Field(1000, ge=0)
    chains: int = Field(1, ge=1)
    seed: int = Field(0, ge=0)
    horizons: tuple[PositiveInt, ...] = Field((1, 2, 3, 4), min_length=1)
    keep: int = Field(200, ge=1)

    @field_validator("horizons")
    @classmethod
    def _sorted(cls, horizons: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(sorted(set(horizons)))


class Model(Specification):
    """A subclass gives its `name` a default, adds its own fields and implements `_sample`."""

    name: str
    lags: int = Field(4, ge=1)

    # Raise it whenever a seed would give other draws, so that stored fits are not reused.
    sampler_version: ClassVar[int] = 1
    # Otherwise `_sample` gets a complete panel: late starts are trimmed and other gaps refused.
    handles_gaps: ClassVar[bool] = False

    def fit(self, panel: Panel | pd.DataFrame, settings: Settings | None = None) -> "Posterior":
        """Run every chain, one after another."""
        from ordervar.core.posterior import Posterior

        panel, settings = Panel.from_frame(panel), settings or Settings()
        chains = tuple(self.sample(panel, settings, chain) for chain in range(settings.chains))
        return Posterior(self, panel, settings, chains)

    def sample(self, panel: Panel, settings: Settings, chain: int) -> Chain:
        """Run one chain. Its random stream depends on the seed, model name, origin and chain."""
        self.check(panel)
        key = _digest([settings.seed, self.name, str(panel.origin), chain])
        rng = np.random.default_rng(int(key, 16))
        return self._sample(self._usable(panel), settings, rng)

    def check(self, panel: Panel) -> list[str]:
        """Raise `InputError` if the panel cannot be fitted; else say how its gaps are treated."""
        usable = self._usable(panel)
        check_rows(usable, self.lags, self.name)
        check_variation(usable)
        if len(usable) < len(panel):
            return [
                f"{self.name} needs complete rows, so it leaves out {panel.periods[0]} to "
                f"{usable.periods[0] - 1} ({describe_gaps(panel)})."
            ]
        return []

    def fingerprint(self, panel: Panel, settings: Settings, chain: int) -> str:
        """A fit's identity: equal fingerprints give equal draws."""
        sampling = settings.model_dump(mode="json", exclude={"chains"})
        specification = self.model_dump(mode="json")
        return _digest([panel.checksum, specification, sampling, chain, self.sampler_version])

    def memory(self, panel: Panel, settings: Settings) -> int:
        """Roughly the most bytes that one chain needs."""
        rows, series = panel.values.shape
        regressors = 1 + series * self.lags
        kept = min(settings.keep, settings.draws) * series * (regressors + series)
        forecasts = settings.draws * series * (len(settings.horizons) + 2)
        work = 6 * rows * regressors + 3 * regressors**2 + 50 * rows * series
        return 8 * int(2 * kept + 6 * forecasts + work) + 100 * 2**20

    def tables(self, posterior: "Posterior") -> dict[str, pd.DataFrame]:
        """Tidy tables that only this model has."""
        return {}

    def _usable(self, panel: Panel) -> Panel:
        return panel if self.handles_gaps else trim_late_starts(panel, self.name)

    @abstractmethod
    def _sample(self, panel: Panel, settings: Settings, rng: np.random.Generator) -> Chain:
        """Run one chain on a checked panel, passing its draws to a `Recorder`."""


def _describe(cause: Mapping[str, Any]) -> str:
    if cause["type"] == "value_error":
        return str(cause["ctx"]["error"])
    return f"{'.'.join(map(str, cause['loc']))} is {cause['input']}: {cause['msg'].lower()}."


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()
