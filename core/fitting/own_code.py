"""What identifies the code of a model that is not wholly ordervar's."""

from collections.abc import Iterator

from pydantic import BaseModel

from ordervar.core.fitting.code_digest import code_digest, is_ours
from ordervar.core.settings import Specification

__all__ = ["CODE", "OwnCode", "abilities", "own_classes"]

# Its key in a model's specification. No setting can begin with an underscore.
CODE = "_code"


class OwnCode(Specification):
    """`base` is the nearest class of ordervar's, and `abilities` are the flags that are true."""

    address: str
    digest: str
    base: str
    abilities: tuple[str, ...]

    @classmethod
    def of(cls, model: BaseModel) -> "OwnCode | None":
        """None for one of ordervar's models."""
        if not (classes := own_classes(model)):
            return None
        kind = type(model)
        base = next(b for b in kind.__mro__ if is_ours(b) and not b.__name__.startswith("_"))
        return cls(
            address=f"{kind.__module__}:{kind.__qualname__}",
            digest=code_digest(classes),
            base=base.__name__,
            abilities=tuple(flag for flag in abilities(base) if getattr(model, flag)),
        )


def abilities(kind: type) -> list[str]:
    """The flags of a class of model, such as `is_univariate`."""
    members = (member for base in kind.__mro__ for member in vars(base).items())
    return sorted({name for name, value in members if type(value) is bool and name[0] != "_"})


def own_classes(model: BaseModel) -> list[type]:
    """The user's among the classes of the model and of its settings, such as its prior."""
    return [kind for kind in _classes(model) if not is_ours(kind)]


def _classes(value: object) -> Iterator[type]:
    if isinstance(value, BaseModel):
        yield type(value)
        value = vars(value)
    if isinstance(value, dict | list | tuple):
        for part in value.values() if isinstance(value, dict) else value:
            yield from _classes(part)
