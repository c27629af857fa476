"""Sizes past which input is refused at once. Each is far above real use."""

from ordervar.core.errors import InputError

FILE_BYTES = 256 * 2**20
FOLDER_BYTES = 2**30
CELLS = 10_000_000  # of one table
COLUMNS = 20_000
SERIES = 2_000  # in one panel
PERIODS = 12_000  # in one panel
NESTING = 32  # of a study's tables and lists
GZIP_LAYERS = 4
HORIZON = 120
FIT_BYTES = 16 * 2**30


def check_limit(count: int, limit: int, subject: str, unit: str, cure: str = "") -> None:
    """Refuse with, say, `big.csv has 30,000 columns, and the limit is 20,000.`"""
    if count > limit:
        raise InputError(
            f"{subject} has {count:,} {unit}, and the limit is {limit:,}. {cure}".strip()
        )
