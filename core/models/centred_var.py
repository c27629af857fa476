"""A VAR with constant shock variances, put in the form that regression samplers take."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ordervar.core.data.layout import Layout
from ordervar.core.data.panel import Panel
from ordervar.core.data.regressors import lagged
from ordervar.core.numerics.arrays import Floats
from ordervar.core.var.drivers import Drivers
from ordervar.core.var.dynamics import VarDraws


@dataclass(frozen=True, eq=False)
class CentredVar:
    """Scaled targets (rows, n) and lags (rows, n p), less their means and what drivers explain.

    That integrates out the intercepts and the drivers' coefficients under a flat prior, each at the
    cost of one degree of freedom. With the centred drivers as Q R, `target_effects` and
    `regressor_effects` are the coefficients on them, and `driver_root` is R⁻¹.
    """

    targets: Floats
    regressors: Floats
    target_means: Floats
    regressor_means: Floats
    target_effects: Floats
    regressor_effects: Floats
    driver_root: Floats
    drivers: Drivers

    @classmethod
    def of(cls, panel: Panel, lags: int, drivers: Drivers | None = None) -> Self:
        if drivers is None:
            drivers = Drivers(panel.with_regressors(None), lags)
        values = panel.values / drivers.shock_scales
        targets, regressors = values[lags:], lagged(values, lags)[:, 1:]
        target_means, regressor_means = targets.mean(axis=0), regressors.mean(axis=0)
        targets, regressors = targets - target_means, regressors - regressor_means
        driving = drivers.standardised[lags:]
        basis, triangle = np.linalg.qr(driving - driving.mean(axis=0))
        root = np.linalg.inv(triangle)
        return cls(
            targets=targets - basis @ (basis.T @ targets),
            regressors=regressors - basis @ (basis.T @ regressors),
            target_means=target_means,
            regressor_means=regressor_means,
            target_effects=targets.T @ basis @ root.T,
            regressor_effects=regressors.T @ basis @ root.T,
            driver_root=root,
            drivers=drivers,
        )

    @property
    def scales(self) -> Floats:
        return self.drivers.shock_scales

    @property
    def freedom(self) -> int:
        """The rows, less those that the intercept and the drivers use up."""
        return len(self.targets) - 1 - len(self.drivers)

    def draws(
        self, rng: np.random.Generator, slopes: Floats, covariances: Floats, steps: int
    ) -> VarDraws:
        """Draw the other coefficients that go with these slopes, and return to the data's units."""
        drivers, factors = self.drivers, np.linalg.cholesky(covariances)
        sds = np.diagonal(factors, axis1=1, axis2=2)
        noise = np.matvec(factors, rng.standard_normal(sds.shape)) / np.sqrt(len(self.targets))
        effects = self.target_effects - slopes @ self.regressor_effects
        effects += factors @ rng.standard_normal(effects.shape) @ self.driver_root.T
        intercepts = self.target_means - slopes @ self.regressor_means + noise
        intercepts -= effects @ drivers.standardised[drivers.lags :].mean(axis=0)
        draws = VarDraws(
            np.concatenate([intercepts[:, :, None], slopes, effects], axis=2),
            factors / sds[:, None, :],
            np.tile(drivers.panel.values[-drivers.lags :] / self.scales, (len(slopes), 1, 1)),
            np.repeat(sds[:, None], steps, axis=1),
            Layout(len(self.scales), drivers.lags, len(drivers)),
        )
        return drivers.in_own_units(draws.rescaled(self.scales))
