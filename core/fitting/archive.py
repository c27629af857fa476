"""A fit as one NumPy `.npz` file: plain arrays and a JSON header, so reading it runs no code."""

import json
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import BadZipFile

import numpy as np
import pandas as pd

from ordervar.core.data.panel import Panel, parse_period
from ordervar.core.errors import InputError
from ordervar.core.fitting.chain import Chain
from ordervar.core.settings import Settings

__all__ = ["Archive"]

_FORMAT = 1


class Archive(NamedTuple):
    """A posterior's parts. `model` is its specification, as JSON."""

    model: str
    panel: Panel
    settings: Settings
    chains: Sequence[Chain]

    def write(self, path: str | PathLike[str]) -> None:
        """An earlier file of that name stays whole unless the new one is."""
        header = {
            "format": _FORMAT,
            "model": self.model,
            "settings": self.settings.model_dump(mode="json"),
            "series": self.panel.series,
            "origin": str(self.panel.origin),
            "chains": len(self.chains),
            "constraints": self.panel.constraints,
        }
        arrays: dict[str, Any] = {"header": json.dumps(header), "data": self.panel.values}
        arrays |= self.panel.regressor_arrays()
        for number, chain in enumerate(self.chains):
            arrays |= {f"{number}/{name}": array for name, array in chain.to_arrays().items()}
        partial = Path(f"{Path(path)}.partial")
        try:
            with partial.open("wb") as file:
                np.savez(file, allow_pickle=False, **arrays)
            partial.replace(path)
        except OSError as error:
            partial.unlink(missing_ok=True)
            raise InputError(f"Cannot write {path}: {error.strerror}.") from None

    @classmethod
    def read(cls, path: str | PathLike[str]) -> "Archive":
        try:
            with Path(path).open("rb") as file:
                arrays = dict(np.lib.npyio.NpzFile(file, allow_pickle=False))
            header = json.loads(str(arrays["header"]))
            is_newer = header["format"] > _FORMAT
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}.") from None
        except (BadZipFile, KeyError, ValueError):
            raise InputError(f"{path} is not a saved posterior, or is damaged.") from None
        if is_newer:
            raise InputError(f"{path} was saved by a newer ordervar. Upgrade to open it.")
        chains = []
        for prefix in (f"{number}/" for number in range(header["chains"])):
            own = {n.removeprefix(prefix): a for n, a in arrays.items() if n.startswith(prefix)}
            chains.append(Chain.from_arrays(own))
        periods = pd.period_range(end=parse_period(header["origin"]), periods=len(arrays["data"]))
        panel = Panel(arrays["data"], periods, header["series"]).with_regressor_arrays(arrays)
        panel = panel.with_constraints(header.get("constraints"))
        return cls(header["model"], panel, Settings(**header["settings"]), tuple(chains))
