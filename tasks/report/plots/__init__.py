"""Pictures of results. Each function takes tidy frames and returns a matplotlib figure."""

from ordervar.core.plots.forecasts import fan_chart, track_chart, volatility_paths
from ordervar.core.plots.networks import networks
from ordervar.core.plots.orderings import ordering_heat_map, ordering_over_origins
from ordervar.core.plots.rankings import partial_order_chart
from ordervar.core.plots.selection import inclusion_bars
from ordervar.tasks.report.plots.files import as_svg, save
from ordervar.tasks.report.plots.scores import (
    cumulative_scores,
    pit_histograms,
    pool_weights,
)

__all__ = [
    "as_svg",
    "cumulative_scores",
    "fan_chart",
    "inclusion_bars",
    "networks",
    "ordering_heat_map",
    "ordering_over_origins",
    "partial_order_chart",
    "pit_histograms",
    "pool_weights",
    "save",
    "track_chart",
    "volatility_paths",
]
