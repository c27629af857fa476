"""What takes the place of a user's model when its stored fits are opened without its code."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NoReturn, cast

from pydantic import TypeAdapter, ValidationError, create_model

from ordervar.core.errors import InputError
from ordervar.core.fitting.model import Model
from ordervar.core.fitting.own_code import OwnCode, abilities

__all__ = ["StandIn", "stand_in"]


class StandIn:
    """It has the model's name, settings and abilities, and refuses whatever needs its code."""

    name: str
    _code: OwnCode | None

    def refuse(self, *arguments: Any, **options: Any) -> NoReturn:
        assert self._code
        raise InputError(
            f"{self.name} was opened without its code, so only what is stored can be read. To "
            f"run it, use the class itself: {self._code.address}."
        )

    check = _sample = simulate = refuse


def stand_in(base: type[Model], settings: Mapping[str, Any], code: OwnCode) -> Model:
    untyped = {"name", *(settings.keys() - base.model_fields.keys())}
    with suppress(ValidationError):
        return _class(base, untyped, code).model_validate(settings).with_code(code)
    # The user's class takes some value that its base does not.
    typed = dict(settings)
    for key in settings.keys() - untyped:
        annotation = base.model_fields[key].rebuild_annotation()
        try:
            typed[key] = TypeAdapter(annotation).validate_python(settings[key])
        except (ValidationError, TypeError):
            untyped.add(key)
    return _class(base, untyped, code).model_construct(**typed).with_code(code)


def _class(base: type[Model], untyped: set[str], code: OwnCode) -> type[Model]:
    fields: dict[str, Any] = dict.fromkeys(sorted(untyped), (Any, None))
    bases: Any = (StandIn, base)
    kind = create_model("StandIn", __base__=bases, __module__=__name__, **fields)
    for flag in abilities(base):
        setattr(kind, flag, flag in code.abilities)
    return cast(type[Model], kind)
