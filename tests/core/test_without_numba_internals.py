"""The samplers run with numba's compiler switched off, and with its private methods gone."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from released.record_draws import RECORD

from ordervar.core.numerics import linking

UNCOMPILED = """
import json
import numpy as np, pandas as pd
from numba.extending import is_jitted
from released.record_draws import CASES, make_panel, run
from ordervar.core import BVARSVOPL, condition
from ordervar.core.numerics import linalg

assert not is_jitted(linalg.cholesky)
rows = np.random.default_rng(0).normal(size=(45, 60))  # large enough for BLAS and LAPACK
factor = np.zeros((45, 45))
linalg.weighted_gram(rows, np.arange(45), 45, np.ones(60), factor)
linalg.cholesky(factor, 45)
np.testing.assert_allclose(factor, np.linalg.cholesky(rows @ rows.T), atol=1e-10)

posterior = BVARSVOPL(lags=2).fit(make_panel(True), draws=20, burn=10, chains=1, horizons=(1, 2))
scenario = condition(posterior, pd.DataFrame({"a": [4.0]}, ["2015Q2"])).summary()
first = scenario.query("series == 'a' and horizon == 1")
draws = {case: run(case)["draws"] for case in ("bvarsvo-pl", "bvarsvo-pl correlated")}
print(json.dumps({"draws": draws, "given": first[["q05", "q95"]].to_numpy().tolist()}))
"""


def test_uncompiled_code_gives_the_compiled_draws_and_meets_a_scenario():
    output = subprocess.check_output(
        [sys.executable, "-c", UNCOMPILED],
        cwd=Path(__file__).parents[1],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
    )
    result, pinned = json.loads(output), json.loads(RECORD.read_text())
    for case, draws in result["draws"].items():
        np.testing.assert_allclose(draws, pinned[case]["draws"], rtol=1e-4, atol=1e-6)
    np.testing.assert_allclose(result["given"], [[4.0, 4.0]])


def test_the_installed_numba_has_the_methods_that_we_override():
    assert linking.choose_compiler() is not Compiler


@pytest.mark.parametrize("method", ["_finalize_final_module", "_get_module_for_linking"])
def test_a_numba_without_them_gets_its_own_compiler_and_a_warning(method, monkeypatch):
    monkeypatch.delattr(next(own for own in JITCodeLibrary.__mro__ if method in vars(own)), method)
    with pytest.warns(UserWarning, match=f"{method}.*same seed may give different draws"):
        assert linking.choose_compiler.__wrapped__() is Compiler
