"""The one interface of every model: a frozen specification that fits a panel."""

import hashlib
import json
from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from pydantic import Field, PrivateAttr, field_validator, model_serializer, model_validator

from ordervar.core.data.checks import check_rows, check_variation, describe_gaps, trim_late_starts
from ordervar.core.data.latent import with_stand_ins
from ordervar.core.data.panel import Panel
from ordervar.core.data.quarters import with_quarter_ends
from ordervar.core.data.spans import Span
from ordervar.core.errors import InputError, unknown
from ordervar.core.fitting.chain import Chain
from ordervar.core.fitting.code_digest import is_ours
from ordervar.core.fitting.own_code import CODE, OwnCode
from ordervar.core.fitting.posterior import Posterior
from ordervar.core.settings import Settings, Specification
from ordervar.core.var.drivers import Drivers

__all__ = ["Model"]

# Longer forecasts, paths and scenarios all rest on the kept draws.
_KEPT_WITHOUT_SETTINGS = 1000
_WITH_DRIVERS = "Use ar, bvar, bma or a model with stochastic volatility."


class Model(Specification):
    """What every model has. A subclass implements `_sample`, and may give `name` a default.

    Parameters
    ----------
    name
        Which model it is.
    lags
        How many lags of each series enter.
    seasonal
        Add a term for each quarter or month, for series that are not seasonally adjusted.
    dummies
        Named dummies, each 1 in its periods or spans. A list gives each period its own.
    regressors
        Which outside regressors enter; by default all.
    regressor_lags
        Their lags, up to `lags`.
    exogenous
        Series that the others cannot affect, later or within the period. For `bvarsv`, `bvarsv-
        pl` and `bvarsvo-pl`.

    Examples
    --------
    >>> BVARSVPL(lags=2, seasonal=True, dummies=["2020Q2"]).fit(data)
    """

    name: str
    lags: int = Field(4, ge=1)
    seasonal: bool = False
    dummies: dict[str, tuple[Span, ...]] = Field(default_factory=dict)
    regressors: tuple[str, ...] | None = None
    regressor_lags: int = Field(0, ge=0)
    exogenous: tuple[str, ...] = ()

    always_in_identity = frozenset({"lags"})
    # Raise it whenever a seed would give other draws, so that stored fits are not reused.
    sampler_version: ClassVar[int] = 1
    # Otherwise `_sample` gets a complete panel: late starts are trimmed and other gaps refused.
    handles_gaps: ClassVar[bool] = False
    # No series enters another's equation, so there are no effects to rank or shocks to trace.
    is_univariate: ClassVar[bool] = False
    # Its past errors follow from the data, so `Settings.history` adds nothing to a fit.
    has_constant_variance: ClassVar[bool] = False
    uses_lags: ClassVar[bool] = True
    learns_ordering: ClassVar[bool] = False
    # The order in which the series are listed is part of the model.
    depends_on_ordering: ClassVar[bool] = False
    # It takes quarterly series among monthly ones.
    mixes_frequencies: ClassVar[bool] = False
    # Seasonal terms, dummies and outside regressors, which `_sample` gets from `drivers`.
    takes_drivers: ClassVar[bool] = False
    takes_exogenous_block: ClassVar[bool] = False

    _code: OwnCode | None = PrivateAttr(None)

    def __init_subclass__(cls, **options: Any) -> None:
        """A user's class that declares no name goes by its own, and not by its base's."""
        super().__init_subclass__(**options)
        if not is_ours(cls) and not vars(cls).get("name"):
            cls.__annotations__ = cls.__annotations__ | {"name": str}
            cls.name = cls.__name__

    @model_validator(mode="wrap")
    @classmethod
    def _identify_code(cls, given: Any, validate: Callable[[Any], Self]) -> Self:
        if isinstance(given, Mapping):
            given = {key: value for key, value in given.items() if key != CODE}
        model = validate(given)
        model._code = model._code or OwnCode.of(model)
        return model

    @model_serializer(mode="wrap")
    def _with_own_code(self, serialise: Callable[[Self], dict[str, Any]]) -> dict[str, Any]:
        return serialise(self) | ({CODE: self._code.model_dump(mode="json")} if self._code else {})

    @property
    def own_code(self) -> OwnCode | None:
        # A user's code as it was when this instance was made. None for ordervar's models.
        return self._code

    def with_code(self, code: OwnCode | None) -> Self:
        copy = self.model_copy()
        copy._code = code
        return copy

    @field_validator("dummies", mode="before")
    @classmethod
    def _name_dummies(cls, given: Any) -> Any:
        """A list gives each of its periods a dummy of its own."""
        if isinstance(given, list | tuple):
            return {str(period): [period] for period in given}
        if not isinstance(given, Mapping):
            return given
        return {n: own if isinstance(own, list | tuple) else [own] for n, own in given.items()}

    @model_validator(mode="after")
    def _check_abilities(self) -> Self:
        for key in ("seasonal", "dummies", "regressors", "regressor_lags"):
            if getattr(self, key) and not self.takes_drivers:
                raise InputError(f"{self.name} cannot take `{key}`. {_WITH_DRIVERS}")
        if self.exogenous and not self.takes_exogenous_block:
            raise InputError(
                f"{self.name} cannot take an `exogenous` block. Use bvarsv-pl, bvarsvo-pl or "
                "bvarsv."
            )
        if self.regressor_lags > self.lags:
            raise InputError(f"`regressor_lags` cannot exceed `lags`, which is {self.lags}.")
        if empty := [name for name, spans in self.dummies.items() if not spans]:
            raise InputError(f"the dummy '{empty[0]}' names no period.")
        return self

    def fit(
        self,
        panel: Panel | pd.DataFrame | pd.Series,
        settings: Settings | None = None,
        *,
        regressors: Panel | pd.DataFrame | pd.Series | None = None,
        **changes: Any,
    ) -> Posterior:
        """Sample the posterior, one chain after another.

        Parameters
        ----------
        panel
            Quarterly or monthly series, already transformed, indexed by periods or dates.
        settings
            How long to sample. Without it, up to 1,000 draws a chain are kept for later use.
        regressors
            Outside series that the model does not forecast. They must cover the sample, and run
            on to the last horizon.
        **changes
            Any of the fields of `Settings`, such as `draws`, `burn`, `chains` or `seed`.

        Returns
        -------
        Posterior
            With `predict()`, `summary()`, `plot()` and `problems()`.

        Examples
        --------
        >>> BVARSVPL(lags=4).fit(data, draws=500).predict(8).plot()
        """
        if not isinstance(settings, Settings | None):
            raise InputError("Give the settings by name, as in fit(data, draws=500).")
        chosen = {"keep": _KEPT_WITHOUT_SETTINGS} if settings is None else settings.model_dump()
        panel, settings = Panel.from_frame(panel), Settings.from_settings("fit", chosen | changes)
        if regressors is not None:
            panel = panel.with_regressors(regressors)
        chains = tuple(self.sample(panel, settings, chain) for chain in range(settings.chains))
        return Posterior(self, panel, settings, chains)

    def sample(self, panel: Panel, settings: Settings, chain: int) -> Chain:
        """Run one chain. Its random stream depends on the seed, model name, origin and chain."""
        self.check(panel)
        self.drivers(panel).ahead(with_quarter_ends(panel, settings.horizons)[-1])
        key = _digest([settings.seed, self.name, str(panel.origin), chain])
        rng = np.random.default_rng(int(key, 16))
        return self._sample(self._usable(panel), settings, rng)

    def check(self, panel: Panel) -> list[str]:
        """Raise `InputError` if the panel cannot be fitted; else say how its gaps are treated."""
        if panel.quarterly and not self.mixes_frequencies:
            raise InputError(
                f"{self.name} cannot mix frequencies, and '{next(iter(panel.quarterly))}' is "
                "quarterly among monthly series. Use a model with stochastic volatility, such as "
                "bvarsvo-pl or ar-sv, or make the study quarterly."
            )
        if panel.quarterly and self.seasonal:
            raise InputError(
                "Seasonal terms are monthly, and a quarterly series cannot tell them apart. With "
                "mixed frequencies, use seasonally adjusted data."
            )
        usable = self._usable(panel)
        check_rows(usable, self.lags, self.name)
        check_variation(usable)
        drivers, notices = self.drivers(panel), []
        drivers.check()
        if unused := [f"'{name}'" for name in self.dummies if name not in drivers.dummies]:
            notices.append(
                f"{self.name} leaves out the dummies that do not switch on or off from "
                f"{usable.periods[self.lags]} to {usable.origin}: {', '.join(unused)}."
            )
        if len(usable) < len(panel):
            notices.append(
                f"{self.name} needs complete rows, so it leaves out {panel.periods[0]} to "
                f"{usable.periods[0] - 1} ({describe_gaps(panel)})."
            )
        return notices

    def drivers(self, panel: Panel) -> Drivers:
        """The seasonal terms, dummies and outside regressors of a fit of this panel."""
        usable = self._with_own_regressors(with_stand_ins(self._usable(panel)))
        return Drivers(
            usable, self.lags, self.seasonal, self.dummies, self.regressor_lags
        ).estimable()

    def seasonal_warning(self, panel: Panel) -> str | None:
        """What to say if some series have a seasonal pattern that the model has no terms for."""
        if self.seasonal or not (names := self.drivers(panel).seasonal_series()):
            return None
        cure = "Add seasonal terms (`seasonal = true` in the model's settings, or --seasonal)"
        if not self.takes_drivers:
            cure = "Use a model that takes `seasonal = true`"
        return (
            f"There is a seasonal pattern in {', '.join(map(repr, names))}, and {self.name} has no "
            f"terms for it, so its forecasts may miss by the whole swing. {cure}, or use "
            "seasonally adjusted data."
        )

    def fingerprint(self, panel: Panel, settings: Settings, chain: int) -> str:
        """A fit's identity: equal fingerprints give equal draws."""
        ignored = ("chains", "history") if self.has_constant_variance else ("chains",)
        sampling = {key: value for key, value in settings.identity().items() if key not in ignored}
        checksum = self._with_own_regressors(panel).checksum
        code = [self._code.digest] if self._code else []
        return _digest([checksum, self.identity(), sampling, chain, self.sampler_version, *code])

    def memory(self, panel: Panel, settings: Settings) -> int:
        """Roughly the most bytes that one chain needs."""
        rows, series = panel.values.shape
        regressors = 1 + series * self.lags
        kept = min(settings.keep, settings.draws) * series * (regressors + series)
        forecasts = settings.draws * series * (len(settings.horizons) + 2)
        work = 6 * rows * regressors + 3 * regressors**2 + 50 * rows * series
        return 8 * int(2 * kept + 6 * forecasts + work) + 100 * 2**20

    def tables(self, posterior: Posterior) -> dict[str, pd.DataFrame]:
        """Tidy tables that only this model has."""
        return {}

    def final_tables(self, posterior: Posterior) -> dict[str, pd.DataFrame]:
        """Tables that cost too much for every origin, so that a run makes them at its last."""
        return {}

    def _with_own_regressors(self, panel: Panel) -> Panel:
        given = panel.regressors
        if self.regressors == () or (given is None and self.regressors is None):
            return panel if given is None else panel.with_regressors(None)
        if given is None:
            raise InputError(
                f"{self.name} names regressors, and none are given. Pass them to `fit`, or list "
                "them under [regressors] in the study."
            )
        if not self.takes_drivers:
            raise InputError(
                f"{self.name} cannot take outside regressors. {_WITH_DRIVERS} Or give it "
                "`regressors = []`, to fit it without them."
            )
        if self.regressors is None:
            return panel
        if strangers := [name for name in self.regressors if name not in given.series]:
            raise unknown(f"regressor of {self.name},", strangers[0], given.series)
        return panel.with_regressors(given.frame[list(self.regressors)])

    def _usable(self, panel: Panel) -> Panel:
        return panel if self.handles_gaps else trim_late_starts(panel, self.name)

    @abstractmethod
    def _sample(self, panel: Panel, settings: Settings, rng: np.random.Generator) -> Chain:
        """Run one chain on a checked panel, passing its draws to a `Recorder`."""


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()
