"""The sparse SUR on the paper's 25 countries, for comparison with its clusters and Table 3.

python benchmarks/sur_oecd.py OECD_QUARTERLY_GDP.csv
"""

import argparse
import tempfile
from pathlib import Path

from ordervar.core import Settings, build_model
from ordervar.tasks.sources import load_dataset
from ordervar.tasks.study import load_study


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    study = load_study("oecd-gdp", {"data": str(parser.parse_args().file.absolute())})
    with tempfile.TemporaryDirectory() as cache:
        panel = load_dataset(study, Path(cache)).panel
    preset = study.models[0].model.model_dump()
    # The default, and the near-Gaussian spike that the paper's prior tends to.
    for bound in (preset["spike_shape_bound"], 100):
        model = build_model(preset | {"spike_shape_bound": bound})
        posterior = model.fit(panel, Settings(burn=500, draws=3500, chains=2, horizons=(1,)))
        tables = posterior.tables()
        print(f"\nspike_shape_bound = {bound}")
        print(tables["diagnostics"].round(3).to_string(index=False))
        print(tables["clusters"].query("probability > 0.01").round(3).to_string(index=False))
        print(tables["networks"].round(3).to_string(index=False))
        print(tables["network_links"].round(2).to_string(index=False))
        print(f"Error graph: {(tables['error_graph'].probability > 0.5).sum()} edges above 0.5")


if __name__ == "__main__":
    main()
