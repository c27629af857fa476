"""A study's `[[forecast.assumptions]]` and `[[forecast.scenarios]]`."""

from pathlib import Path

from ordervar.core.forecast.operations.assume.assumption import Assumption
from ordervar.tasks.study.fields import Name

__all__ = ["AssumptionOptions"]


class AssumptionOptions(Assumption):
    """An assumption or a judgement: a `file` or `path` of values, or a belief about one series.

    Parameters
    ----------
    name
        How results call it.
    file
        A scenario file, in place of `path`.
    """

    name: Name
    file: Path | None = None

    def _fault(self) -> str | None:
        if self.file and self.path:
            return "has both a `file` and a `path`. Give each its own table"
        return super()._fault()

    def _has_path(self) -> bool:
        return bool(self.file or self.path)
