"""Time srvar-toolkit's sweep. `speed.py` runs this with the peer's own interpreter.

Usage: python peer_timing.py PANEL.npy LAGS
"""

import sys
import time

import numpy as np
from srvar import Dataset, VolatilitySpec
from srvar.api import fit
from srvar.spec import ModelSpec, PriorSpec, SamplerConfig

values, lags = np.load(sys.argv[1]), int(sys.argv[2])
data = Dataset.from_arrays(values=values, variables=[f"y{i}" for i in range(values.shape[1])])
model = ModelSpec(p=lags, volatility=VolatilitySpec(dynamics="rw", covariance="triangular"))
prior = PriorSpec.niw_minnesota_canonical(p=lags, y=values)


def seconds(sweeps):
    start = time.perf_counter()
    fit(data, model, prior, SamplerConfig(draws=sweeps, burn_in=0), rng=np.random.default_rng(0))
    return time.perf_counter() - start


seconds(3)  # compiles
# The difference leaves out the peer's set-up; the best of three gives it the benefit of any noise.
print(min(seconds(110) for _ in range(3)) / 100 - min(seconds(10) for _ in range(3)) / 100)
