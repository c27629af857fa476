"""Where an edition's report turns from its readers to those who run the model."""

import re
from collections.abc import Sequence

from ordervar.tasks.report.page import Section, Text

__all__ = ["in_plain_words", "technical_notes"]

# A flag, a study's key or table, or the syntax of a scenario's column.
_INSTRUCTION = re.compile(r"(?<!\S)--[a-z]|`|\[\[?[a-z.]+\]|SERIES:")
_OPENING = "This section and the later ones are for those who run the model."


def in_plain_words(notes: Sequence[str]) -> list[str]:
    """The notes without their sentences on what to type."""
    kept = (
        " ".join(own for own in re.split(r"(?<=\.) +", note) if not _INSTRUCTION.search(own))
        for note in notes
    )
    return [note for note in kept if note]


def technical_notes(notes: Sequence[str]) -> Section:
    """In full, those that `in_plain_words` cuts."""
    cut = [note for note in notes if _INSTRUCTION.search(note)]
    return Section("Technical notes", [Text(own) for own in (_OPENING, *cut)])
