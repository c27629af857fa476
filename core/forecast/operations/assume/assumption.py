"""What a desk assumes or judges, as it is written down."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, Literal, Self

import pandas as pd
from pydantic import Field, field_validator, model_validator

from ordervar.core.forecast.events import Figure
from ordervar.core.forecast.marginals import QUANTILES
from ordervar.core.settings import Specification

__all__ = ["Assumption", "Belief"]


@dataclass(frozen=True)
class Belief:
    """What the assumptions `names` say of one value. `heading` is `SERIES` or `SERIES:figure`."""

    names: tuple[str, ...]
    heading: str
    period: str
    by: tuple[str, ...] = ()
    value: float | None = None
    mean: float | None = None
    sd: float | None = None
    quantiles: Mapping[str, float] = field(default_factory=dict)

    @property
    def centre(self) -> float | None:
        """The value, mean or median, if one is stated."""
        stated = (self.value, self.mean, self.quantiles.get("q50"))
        return next((own for own in stated if own is not None), None)

    @property
    def has_centre(self) -> bool:
        """Whether it says where the value lies, and not only how wide its band is."""
        levels = [QUANTILES[name] for name in self.quantiles]
        return self.centre is not None or min(levels, default=1) < 0.5 < max(levels, default=0)

    def frame(self, value: float) -> pd.DataFrame:
        return pd.DataFrame({self.heading: [value]}, [self.period])


class Assumption(Specification):
    """An assumption or a judgement: either a `path`, or a belief about one series.

    Parameters
    ----------
    name
        How results call it.
    note
        Why it is made, for the report.
    series
        The series or regressor that the belief is about.
    figure
        A published figure, or `modelled` for the series after its transform.
    period
        A period, or a year for an annual figure. A list repeats the belief.
    value
        The exact outcome, which leaves no uncertainty.
    mean
        The centre moves here, and the model's uncertainty stays. Of a series in logs it is the
        geometric mean.
    sd
        For a wider or a narrower band: the value becomes normal, with this standard deviation.
    q05, q16, q50, q84, q95
        Any of these quantiles, for a skewed risk. Given on one side only, they leave the median
        and the other side as they are.
    path
        Values by `SERIES` or `SERIES:figure`, and then by period, as in a scenario's frame.
    exact
        Whether the path's values are exact. Otherwise they are means.
    by
        The identified shocks that bring it about. By default all shocks may.

    Examples
    --------
    >>> Assumption(name="Markets", path=pd.DataFrame({"rate": [3.6, 3.4]}, ["2026Q1", "2026Q2"]))
    >>> Assumption(name="Tariffs", series="GDP", figure="annual-growth", period=2026, mean=1.8)
    """

    name: str = Field(min_length=1)
    note: str = ""
    series: str | None = None
    figure: Literal["modelled"] | Figure = "modelled"
    period: tuple[str, ...] = ()
    value: float | None = None
    mean: float | None = None
    sd: float | None = Field(None, gt=0)
    q05: float | None = None
    q16: float | None = None
    q50: float | None = None
    q84: float | None = None
    q95: float | None = None
    path: dict[str, dict[str, float]] = Field(default_factory=dict)
    exact: bool = False
    by: tuple[str, ...] = ()

    @field_validator("period", "by", mode="before")
    @classmethod
    def _as_texts(cls, given: Any) -> Any:
        return [str(own) for own in (given if pd.api.types.is_list_like(given) else [given])]

    @field_validator("path", mode="before")
    @classmethod
    def _from_frame(cls, given: Any) -> Any:
        if isinstance(given, pd.Series):
            given = given.to_frame()
        if not isinstance(given, pd.DataFrame | Mapping):
            return given
        path = {}
        for heading, column in given.items():
            if not isinstance(column, pd.Series | Mapping):
                raise ValueError(f"the path of '{heading}' needs a period for each value")
            stated = [(str(at), value) for at, value in column.items() if not pd.isna(value)]
            if str(heading) in path or len(dict(stated)) < len(stated):
                raise ValueError(f"the path gives a value of '{heading}' twice")
            path[str(heading)] = dict(stated)
        return {heading: values for heading, values in path.items() if values}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if fault := self._fault():
            raise ValueError(f"'{self.name}' {fault}")
        return self

    def beliefs(self) -> Iterator[Belief]:
        names, kind = (self.name,), "value" if self.exact else "mean"
        for heading, values in self.path.items():
            for period, value in values.items():
                stated: dict[str, Any] = {kind: value}
                yield Belief(names, heading, period, self.by, **stated)
        heading = f"{self.series}" + ("" if self.figure == "modelled" else f":{self.figure}")
        for period in self.period:
            yield Belief(
                names, heading, period, self.by, self.value, self.mean, self.sd, self._quantiles()
            )

    def _quantiles(self) -> dict[str, float]:
        return {name: own for name in QUANTILES if (own := getattr(self, name)) is not None}

    def _has_path(self) -> bool:
        return bool(self.path)

    def _fault(self) -> str | None:
        quantiles, moments = self._quantiles(), (self.mean, self.sd) != (None, None)
        kinds = [self.value is not None, moments, bool(quantiles)]
        if self._has_path():
            is_mixed = any(kinds) or self.series or self.period or self.figure != "modelled"
            return (
                "has a path, so its series, periods and values belong there" if is_mixed else None
            )
        if self.series is None or not self.period:
            return "needs a `series` and a `period`, or else a path of values"
        if self.exact:
            return "has `exact`, which is for a path. For one exact outcome, give `value`"
        if sum(kinds) != 1:
            return "needs one of these, and only one: a `value`, a `mean` or `sd`, or quantiles"
        if any(low >= high for low, high in pairwise(quantiles.values())):
            return "has quantiles that do not rise"
        return None
