"""Study files: their schema, the presets, and the flags that override them."""

from ordervar.tasks.study.keys import validate_study
from ordervar.tasks.study.load import PRESETS, load_study
from ordervar.tasks.study.schema import ModelEntry, Study

__all__ = ["PRESETS", "ModelEntry", "Study", "load_study", "validate_study"]
