"""The two sets of twenty FRED-QD series that the sampler's benchmarks use."""

from ordervar.tasks.sources import load_dataset
from ordervar.tasks.study import load_study

# No series in common with wu-koop, and the same sample.
SECOND_GROWTH = [
    "GPDIC1", "GCEC1", "EXPGSC1", "IMPGSC1", "DPIC96", "IPCONGD", "IPMAT", "USCONS", "SRVPRD",
    "GDPCTPI", "PPIACO", "OILPRICEx", "COMPRNFB", "M2REAL",
]  # fmt: skip
SECOND_LEVELS = ["CUMFNS", "UNRATESTx", "AWHMAN", "TB6MS", "GS5", "AAA"]


def wu_koop(path):
    return load_dataset(load_study("wu-koop", {"data": path})).panel


def second_set(path):
    study = load_study("wu-koop", {"data": path})
    transforms = dict.fromkeys(SECOND_GROWTH, "growth") | dict.fromkeys(SECOND_LEVELS, "level")
    tables = study.model_dump(mode="json") | {"series": transforms}
    return load_dataset(type(study).model_validate(tables)).panel
