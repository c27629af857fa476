"""Hand-written generators and arithmetic, against SciPy and NumPy."""

import os
import subprocess
import sys

import numba
import numpy as np
import pytest
from scipy import integrate, stats

from ordervar.core import FitError
from ordervar.core.models.bvar.volatility import ar1 as volatility
from ordervar.core.numerics import linalg
from ordervar.core.numerics.variates import categorical, gig
from ordervar.core.numerics.vector_math import exponentiate, sum_of_logs
from support.bounds import FALSE_ALARM


@numba.njit
def many_gig(rng, p, a, b):
    return np.array([gig(rng, p, a, b) for _ in range(20_000)])


@pytest.mark.statistical
@pytest.mark.parametrize(("p", "b"), [(-0.45, 0.3), (0.0, 1.0), (2.5, 8.0), (-7.0, 0.01)])
def test_gig_matches_scipy(p, b):
    draws = many_gig(np.random.default_rng(0), p, 2.0, b)
    expected = stats.geninvgauss.rvs(p, np.sqrt(2 * b), 0, np.sqrt(b / 2), 20_000, random_state=1)
    assert stats.ks_2samp(draws, expected).pvalue > FALSE_ALARM


@pytest.mark.statistical
@pytest.mark.parametrize(
    ("p", "a", "b"),
    [(-0.49, 0.01, 1e-280), (0.0, 1e-8, 1e-8), (1e-3, 1.0, 1e-30), (-20_000.0, 1250.0, 9.0),
     (5000.0, 1e-3, 1e-12), (0.3, 1e9, 1e7), (-0.5, 1e-12, 1e12)],
)  # fmt: skip
def test_gig_matches_quadrature_at_extreme_parameters(p, a, b):
    logs = np.log(many_gig(np.random.default_rng(0), p, a, b))
    grid = np.linspace(logs.min() - logs.std(), logs.max() + logs.std(), 100_001)
    with np.errstate(over="ignore"):
        log_density = p * grid - (a * np.exp(grid) + b * np.exp(-grid)) / 2
    cdf = integrate.cumulative_trapezoid(np.exp(log_density - log_density.max()), initial=0)
    assert stats.kstest(np.interp(logs, grid, cdf / cdf[-1]), "uniform").pvalue > FALSE_ALARM


@pytest.mark.statistical
def test_categorical_follows_its_weights_and_never_picks_a_zero():
    rng, weights = np.random.default_rng(0), np.array([0.0, 3e-300, 0.0, 1e-300, 6e-300, 0.0])
    counts = np.bincount([categorical(rng, weights) for _ in range(10_000)], minlength=6)
    assert counts[weights == 0].sum() == 0
    assert stats.chisquare(counts[weights > 0], [3000, 1000, 6000]).pvalue > FALSE_ALARM


def test_generators_refuse_what_is_not_a_number():
    with pytest.raises(FitError):
        gig(np.random.default_rng(0), 1.0, np.nan, 1.0)
    with pytest.raises(FitError):
        categorical(np.random.default_rng(0), np.array([1.0, np.nan]))


def test_vector_exp_and_log_match_numpy():
    x = np.append(np.linspace(-300, 300, 100_003), np.nan)
    result = x.copy()
    exponentiate(result)
    np.testing.assert_allclose(result, np.exp(x), rtol=3e-13)
    assert sum_of_logs(result[:70_000]) == pytest.approx(x[:70_000].sum(), rel=1e-12)


def test_the_mixture_is_close_to_log_chi_square():
    x = np.linspace(-15, 3, 500)
    densities = stats.norm.pdf(x[:, None], volatility.MEANS, np.sqrt(volatility.VARIANCES))
    assert densities @ volatility.WEIGHTS == pytest.approx(
        stats.chi2.pdf(np.exp(x), 1) * np.exp(x), abs=1e-3
    )


@pytest.mark.parametrize("size", [1, 2, 3, 7, 40, 41])
def test_gram_factor_and_solves_match_numpy(size):
    rng = np.random.default_rng(0)
    rows, members, weights = rng.normal(size=(50, 61)), rng.permutation(50), rng.random(61)
    expected = (rows[members[:size]] * weights) @ rows[members[:size]].T
    work, vector = np.zeros((45, 45)), np.ones(45)
    linalg.weighted_gram(rows, members, size, weights, work)
    linalg.cholesky(work, size)
    linalg.solve_lower(work, size, vector)
    linalg.solve_upper(work, size, vector)
    assert vector[:size] == pytest.approx(np.linalg.solve(expected, np.ones(size)))
    with pytest.raises(FitError):
        linalg.cholesky(-np.eye(45), size)


def test_a_cached_kernel_notices_a_change_to_its_callee(tmp_path):
    header = "from ordervar.core.numerics.compiled import kernel\n"
    caller = "from ordervar.core.callee import number\n@kernel\ndef call():\n    return number()\n"
    (tmp_path / "caller.py").write_text(header + caller)
    script = (
        f"import ordervar.core; ordervar.core.__path__.append({str(tmp_path)!r})\n"
        "from ordervar.core.caller import call; print(call())"
    )
    for number in ("1", "22"):
        (tmp_path / "callee.py").write_text(
            f"{header}@kernel\ndef number():\n    return {number}\n"
        )
        assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == number


def test_another_process_looks_for_the_same_compiled_code():
    code = "from ordervar.core.numerics import linalg; print(linalg.cholesky.__qualname__)"
    theirs = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert theirs.strip() == linalg.cholesky.__qualname__ != "cholesky"


def test_the_run_that_compiles_gives_the_same_digits_as_later_ones(tmp_path):
    script = """
import numpy as np
from ordervar.core.models.bvar.state import Hyperparameters
from ordervar.core.models.bvar.volatility.ar1 import _draw_all
rng = np.random.default_rng(0)
squares, paths = rng.chisquare(1, (3, 77)), np.zeros((3, 77))
hyper, processes = Hyperparameters(np.zeros(3), np.ones((3, 3))), np.tile([0, 0.9, 0.3], (3, 1))
for _ in range(20):
    _draw_all(rng, squares, hyper, processes, paths)
print(paths.tobytes().hex())
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.check_output([sys.executable, "-c", script], env=environment) for _ in range(2)
    )
    assert any(tmp_path.rglob("*.nbc"))
    assert first == second
