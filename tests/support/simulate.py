"""Made-up panels, written without any of the code under test."""

import numpy as np
import pandas as pd


def as_frame(values, start="1980Q1"):
    periods = pd.period_range(start, periods=len(values), freq="Q")
    return pd.DataFrame(values, periods, list("abcdefghijklmnopqrstuvwxyz"[: values.shape[1]]))


def unrelated_noise(rng, rows, count, lags=0):
    """Standardised columns with no chance correlation, up to `lags` apart, for a model to find."""
    noise = rng.standard_normal((rows, count))
    for column in range(count):
        shifted = (np.roll(noise[:, :column], lag, axis=0) for lag in range(-lags, lags + 1))
        others = np.column_stack([np.ones(rows), *shifted])
        noise[:, column] -= others @ np.linalg.lstsq(others, noise[:, column])[0]
    return noise / noise.std(axis=0)


def volatility_paths(rng, mu, phi, omega, rows):
    """Stationary AR(1) paths, with time on the last axis."""
    path = [omega / np.sqrt(1 - phi**2) * rng.standard_normal(np.shape(mu))]
    for _ in range(rows - 1):
        path.append(phi * path[-1] + omega * rng.standard_normal(np.shape(mu)))
    return np.moveaxis(mu + np.array(path), 0, -1)


def var_path(coefficients, errors, first):
    """`first` (p, n), followed by the VAR's response to `errors` (T, n)."""
    values, lags = list(first), len(first)
    for error in errors:
        values.append(coefficients @ np.concatenate([[1.0], *values[: -lags - 1 : -1]]) + error)
    return np.array(values)


COEFFICIENTS = np.array([[1.0, 0.6, 0.0, 0.0], [0.0, 0.3, 0.4, 0.0], [-0.5, 0.0, 0.0, 0.5]])
# The true ordering is c, a, b.
STRUCTURE = np.array([[1.0, 0.0, -0.8], [0.7, 1.0, -0.5], [0.0, 0.0, 1.0]])


def three_series(rows, seed=0, omega=0.5):
    """A VAR(1) with stochastic volatility, and its errors' standard deviations (3, rows − 1)."""
    rng = np.random.default_rng(seed)
    variance = np.exp(volatility_paths(rng, np.zeros(3), 0.95, omega, rows - 1))
    impact = np.linalg.inv(STRUCTURE)
    errors = impact @ (np.sqrt(variance) * rng.standard_normal(variance.shape))
    return as_frame(var_path(COEFFICIENTS, errors.T, np.zeros((1, 3)))), np.sqrt(
        impact**2 @ variance
    )
