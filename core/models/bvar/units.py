"""Between the data's units and the sampler's, in which shocks and drivers have about unit size."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ordervar.core.numerics.arrays import Floats
from ordervar.core.var.drivers import Drivers
from ordervar.core.var.dynamics import VarDraws


@dataclass(frozen=True, eq=False)
class Units:
    """The data are `offsets` + `scales` × the sampler's values.

    The offsets hold a first estimate of any seasonal pattern, which the seasonal terms then
    correct. Left in, it would make the lags nearly collinear with those terms, and slow the chain.
    """

    drivers: Drivers

    @cached_property
    def centres(self) -> Floats:
        return np.asarray(np.nanmean(self.drivers.panel.values - self.drivers.pattern, axis=0))

    @property
    def scales(self) -> Floats:
        return self.drivers.shock_scales

    @cached_property
    def offsets(self) -> Floats:
        """(rows, n)."""
        return self.centres + self.drivers.pattern

    def standardise(self, values: Floats) -> Floats:
        """From (rows, n) in the data's units."""
        return (values - self.offsets) / self.scales

    def restore(self, draws: VarDraws) -> VarDraws:
        """From the sampler's draws to the data's units."""
        adjusted = draws.rescaled(self.scales).shifted(self.centres)
        return self.drivers.with_pattern(self.drivers.in_own_units(adjusted))
