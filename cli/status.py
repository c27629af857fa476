"""`ordervar status`."""

from datetime import date

from ordervar.cli.options import Home, StudyArgument
from ordervar.tasks.home import resolve_home

__all__ = ["status"]


def status(study: StudyArgument, /, *, home: Home = None) -> int:
    """Exit with 0 if the last update succeeded and its data are fresh, else with 1 and the cause.

    It starts no server, reads no source and does not open the store.
    """
    from ordervar.tasks.editions.status import study_status

    found = study_status(resolve_home(home), study, date.today())
    print("\n".join(found.sentences))
    return 0 if found.is_healthy else 1
