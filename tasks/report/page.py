"""What a report is made of, and its HTML. All text is escaped for it here and nowhere else."""

import base64
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib.resources import files

import jinja2
from matplotlib.figure import Figure

from ordervar.tasks.report.plots import as_svg
from ordervar.tasks.report.table import Table

__all__ = ["Block", "Fold", "Front", "Page", "Picture", "Section", "Text", "render"]


@dataclass(frozen=True)
class Text:
    text: str
    style: str = ""


@dataclass(frozen=True)
class Picture:
    """`name` is its file's. A picture of one `model` also goes to that model's run in MLflow."""

    name: str
    caption: str
    svg: str
    model: str | None = None

    @classmethod
    def of(cls, name: str, figure: Figure, caption: str, model: str | None = None) -> "Picture":
        return cls(name, caption, as_svg(figure), model)

    @property
    def address(self) -> str:
        return "data:image/svg+xml;base64," + base64.b64encode(self.svg.encode()).decode()


@dataclass(frozen=True)
class Fold:
    """Detail that stays closed until the reader asks for it."""

    title: str
    blocks: Sequence["Block"]


Block = Text | Table | Picture | Fold


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Front:
    """A first page that stands alone. The first sentence is its headline.

    Each of the `charts` comes with its unit.
    """

    title: str
    subtitle: str
    sentences: Sequence[str]
    table: Table
    charts: Sequence[tuple[Picture, str]]
    has_previous: bool
    warning: str = ""


@dataclass(frozen=True)
class Page:
    """Without a `front`, the `conclusion`'s first sentence is the headline.

    `spare` pictures are only filed.
    """

    title: str
    subtitle: str
    conclusion: Sequence[str]
    cautions: Sequence[str]
    sections: Sequence[Section]
    spare: Sequence[Picture] = ()
    models: Sequence[str] = ()
    front: Front | None = None

    def split(self, sentence: str) -> list[str]:
        """Text and the names of models, in turns, so that long names can be told from prose."""
        names = "|".join(map(re.escape, sorted(self.models, key=len, reverse=True)))
        return re.split(rf"(?<![\w-])({names})(?![\w-])", sentence) if names else [sentence]

    @property
    def pictures(self) -> list[Picture]:
        def within(blocks: Iterable[Block]) -> Iterable[Picture]:
            for block in blocks:
                if isinstance(block, Picture):
                    yield block
                elif isinstance(block, Fold):
                    yield from within(block.blocks)

        first = [picture for picture, _ in self.front.charts] if self.front else []
        blocks = (block for section in self.sections for block in section.blocks)
        return [*first, *within(blocks), *self.spare]


def render(page: Page) -> str:
    folder = files(__package__)
    templates = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    templates.filters["kind"] = lambda block: type(block).__name__
    template = templates.from_string((folder / "report.jinja").read_text(encoding="utf-8"))
    sections = [section for section in page.sections if section.blocks]
    style = (folder / "report.css").read_text(encoding="utf-8")
    return template.render(page=page, sections=sections, style=style)
