"""A run's page: its conclusion, and the parts of the outline that it has."""

from pathlib import Path

from ordervar.core.comparison.labels import POOLS
from ordervar.tasks.report.outline import OUTLINE, Material, Part
from ordervar.tasks.report.page import Page, Section
from ordervar.tasks.report.sections import outlook, provenance
from ordervar.tasks.report.sections.front import front_page, front_sentences
from ordervar.tasks.report.sections.networks import network_sentences
from ordervar.tasks.report.sections.ordering import ordering_sentences
from ordervar.tasks.report.sections.selection import selection_conclusion
from ordervar.tasks.report.sections.shocks import shock_cautions, shock_conclusion
from ordervar.tasks.report.sections.technical import in_plain_words
from ordervar.tasks.report.sections.verdict import backtest_conclusion
from ordervar.tasks.results.run_tables import RunTables
from ordervar.tasks.results.score_table import Standings
from ordervar.tasks.store import catalogue

__all__ = ["compose", "conclude", "read_run"]


def read_run(home: Path, run_id: int | None, trial: str | None = None) -> RunTables:
    shown = [name for name, t in catalogue.declared().items() if t.section and not t.large]
    tables = RunTables(home, run_id, shown, trial)
    tables.require_results()
    return tables


def conclude(tables: RunTables) -> list[str]:
    if tables.run.kind == "select":
        return selection_conclusion(tables)
    if tables.run.kind == "shocks":
        return shock_conclusion(tables)
    if tables.run.kind == "forecast":
        return front_sentences(tables)
    leaders = Standings(tables).leaders
    return [
        *backtest_conclusion(tables),
        *ordering_sentences(tables, leaders),
        *network_sentences(tables, leaders),
    ]


def compose(tables: RunTables) -> Page:
    run, material = tables.run, Material(tables)
    sections: list[Section] = []
    for part in OUTLINE:
        if _applies(part, tables):
            built = part.build(material)
            sections += built if isinstance(built, list) else [built]
    cautions = provenance.cautions(tables)
    if run.kind == "shocks":
        cautions += shock_cautions(tables)
    is_selection, is_edition = run.kind == "select", run.kind == "forecast"
    started = f"{run.started:%Y-%m-%d %H:%M} UTC"
    return Page(
        title=f"{run.name}: {'variable selection' if is_selection else run.kind}",
        subtitle=f"Run {run.id}, started {started}, with ordervar {run.version}",
        conclusion=in_plain_words(outlook.about_edition(tables))
        if is_edition
        else conclude(tables),
        cautions=in_plain_words(cautions) if is_edition else cautions,
        sections=sections,
        spare=[] if run.kind in ("select", "shocks") else material.fits.spare,
        models=[*tables.models, *POOLS],
        front=front_page(tables, has_cautions=bool(cautions)) if is_edition else None,
    )


def _applies(part: Part, tables: RunTables) -> bool:
    if tables.run.kind not in part.kinds:
        return False
    own = [table for table in catalogue.declared().values() if table.section == part.name]
    return not own or any(table.large or len(tables[table.name]) for table in own)
