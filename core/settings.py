"""Validated settings, and those that every fit has."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, Field, PositiveInt, ValidationError, field_validator

from ordervar.core.errors import InputError, unknown

__all__ = ["MOST_CHAINS", "MOST_SWEEPS", "Settings", "Specification"]

# Far above real use, so that a slip of the keyboard is refused and does not run for ever.
MOST_SWEEPS = 10_000_000
MOST_CHAINS = 1_000


class Specification(BaseModel):
    """Frozen and validated, with no unknown field let through."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    # The fields that a fit's identity holds even at their defaults. Any other counts only where it
    # is changed, so that a new setting leaves stored fits valid. The list is closed: to change the
    # default of a field that is not in it, raise the model's `sampler_version`.
    always_in_identity: ClassVar[frozenset[str]] = frozenset()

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

    def identity(self) -> dict[str, Any]:
        """The settings as JSON, less those that are at their defaults and need not count."""
        counted = {"name"}.union(
            *(vars(base).get("always_in_identity", ()) for base in type(self).__mro__)
        )
        dumped, identity = self.model_dump(mode="json"), {}
        for name, field in type(self).model_fields.items():
            value = getattr(self, name)
            if name in counted or value != field.get_default(call_default_factory=True):
                is_nested = isinstance(value, Specification)
                identity[name] = value.identity() if is_nested else dumped[name]
        return identity


class Settings(Specification):
    """How long to sample, and how far to forecast.

    Parameters
    ----------
    draws
        Draws a chain. Forecasts, orderings and diagnostics use them all.
    burn
        Warm-up sweeps a chain.
    chains
        Independent chains.
    seed
        The seed of every random stream.
    horizons
        The periods ahead that every draw forecasts.
    keep
        Evenly spaced draws a chain whose parameters are kept, for joint paths and scenarios.
    history
        Whether each kept draw also keeps its errors and volatilities over the sample, which
        shock analysis may need.

    Examples
    --------
    >>> BVARSVPL().fit(data, Settings(chains=4, horizons=(1, 4, 8)))
    """

    draws: int = Field(2000, ge=10, le=MOST_SWEEPS)
    burn: int = Field(1000, ge=0, le=MOST_SWEEPS)
    chains: int = Field(1, ge=1, le=MOST_CHAINS)
    seed: int = Field(0, ge=0)
    horizons: tuple[PositiveInt, ...] = Field((1, 2, 3, 4), min_length=1)
    keep: int = Field(200, ge=1)
    history: bool = False

    always_in_identity = frozenset({"draws", "burn", "seed", "horizons", "keep"})

    @field_validator("horizons")
    @classmethod
    def _sorted(cls, horizons: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(sorted(set(horizons)))


def _describe(cause: Mapping[str, Any]) -> str:
    if cause["type"] == "value_error":
        return str(cause["ctx"]["error"])
    return f"{'.'.join(map(str, cause['loc']))} is {cause['input']}: {cause['msg'].lower()}."
