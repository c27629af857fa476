"""The names that the comparison's tables use beside the user's own."""

__all__ = [
    "ALL_SERIES",
    "BASELINE",
    "EQUAL_POOL",
    "JOINT",
    "MEASURES",
    "POOL",
    "POOLS",
    "SCORE_POOL",
    "WHOLE",
]

WHOLE = "all"  # the period of results over every target
ALL_SERIES = "(all)"
MEASURES = ("alpl", "crps", "rmsfe")
JOINT = "joint"  # the measure of rows that hold joint log scores
EQUAL_POOL, SCORE_POOL = POOLS = ("equal-pool", "score-pool")
POOL = "pool"  # the one that an update publishes
BASELINE = "baseline"  # the leading model or pool, under a study's assumptions
