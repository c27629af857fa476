"""From posteriors to the store's rankings of orderings and effects."""

import json

import numpy as np
import pandas as pd

from ordervar.core.fitting.model import Model
from ordervar.core.fitting.posterior import Posterior
from ordervar.core.models.path_model import PathModel
from ordervar.core.models.registry import build_model
from ordervar.core.ranking.finest import (
    Ranking,
    credible_ranking,
    rank_ordering,
    standardised_effects,
)
from ordervar.core.ranking.partial_order import PartialOrder
from ordervar.core.ranking.sample import fewest_draws
from ordervar.core.settings import Settings
from ordervar.tasks.store import Estimate, Frames, Store
from ordervar.tasks.study.ranking import RankingOptions

__all__ = ["last_origin_tables", "ordering_tables", "what_to_rank"]

FINEST, PARTIAL, GROUPS = "finest ranking", "partial order", "groups"


def what_to_rank(
    store: Store, run_id: int, level: float
) -> tuple[list[Estimate], list[Estimate], list[str]]:
    """The estimates with an ordering to rank, each VAR's last, and why any cannot be ranked."""
    models = store.read(run_id, "models").set_index("model")
    built = {label: build_model(json.loads(own)) for label, own in models["specification"].items()}
    series = models["series"].map(lambda names: len(json.loads(names)))
    estimates = store.estimates(run_id)
    orderings = [e for e in estimates if built[e.model].learns_ordering and series[e.model] > 1]
    last = list({e.model: e for e in estimates if _has_effects(built[e.model])}.values())

    settings = models["settings"].map(Settings.model_validate_json)
    draws = settings.map(lambda own: own.chains * own.draws)
    kept = settings.map(lambda own: own.chains * min(own.keep, own.draws))
    needed, notices = fewest_draws(level), []
    if any(draws[e.model] < needed for e in orderings):
        notices.append(f"Orderings are not ranked: that needs {needed} draws.")
    if any(kept[e.model] < needed for e in last):
        notices.append(f"Effects are not ranked: that needs {needed} kept draws.")
    return [e for e in orderings if draws[e.model] >= needed], last, notices


def ordering_tables(posterior: Posterior, level: float, options: RankingOptions) -> Frames:
    """The finest ranking, the partial order, the positions, and every statement in words."""
    assert posterior.orderings is not None
    series, chains = posterior.panel.series, len(posterior.chains)
    ranking = rank_ordering(posterior.orderings, series, level, chains=chains, check=options.check)
    options = options.among(series)
    statements: dict[str, Ranking | PartialOrder] = {
        FINEST: ranking,
        PARTIAL: ranking.partial_order,
    }
    if options.groups:
        statements[GROUPS] = ranking.of_groups(options.groups)
    for name, members in options.subsets.items():
        statements[f"subset {name}"] = ranking.of_subset(members)
    rows = pd.DataFrame({"kind": kind, **_in_words(own)} for kind, own in statements.items())
    pairs = ranking.partial_order.pairs
    return {
        "ordering_ranking": _block_table(ranking, "series"),
        "ordering_statements": rows.assign(
            level=level, effective_draws=ranking.effective_draws, slow=ranking.is_slow
        ),
        "ordering_pairs": pairs.rename(columns={"lower": "earlier", "upper": "later"}),
        "ordering_positions": ranking.positions.rename(columns={"item": "series"}),
    }


def last_origin_tables(posterior: Posterior, level: float, options: RankingOptions) -> Frames:
    """Each equation's standardised lags from lowest to highest, and the model's final tables."""
    assert isinstance(posterior.model, Model)
    tables = posterior.model.final_tables(posterior)
    draws, _, lags = posterior.draws.slopes.shape
    if lags < 2 or draws < fewest_draws(level):
        return tables
    parts, chains = [], len(posterior.chains)
    for equation in posterior.panel.series:
        effects = standardised_effects(posterior, equation)
        ranking = credible_ranking(effects, level, chains=chains, check=options.check)
        blocks = _block_table(ranking, "regressor")
        means = effects.mean()[blocks["regressor"]].to_numpy()
        parts.append(blocks.assign(equation=equation, effect=means))
    return tables | {"effect_ranking": pd.concat(parts)}


def _has_effects(model: Model) -> bool:
    return not model.is_univariate and not isinstance(model, PathModel)


def _block_table(ranking: Ranking, items: str) -> pd.DataFrame:
    """A row for each item, in a column named `items`, with its block and the ranking's support."""
    return (
        ranking.table()
        .rename(columns={"item": items})
        .assign(
            level=ranking.level,
            probability=ranking.probability,
            mcse=ranking.mcse,
            held_out=np.nan if ranking.held_out is None else ranking.held_out,
        )
    )


def _in_words(statement: Ranking | PartialOrder) -> dict[str, str | float]:
    """One that claims nothing has no probability."""
    claims = statement.bars if isinstance(statement, Ranking) else len(statement.pairs)
    support = {name: getattr(statement, name) for name in ("probability", "mcse", "held_out")}
    return {"statement": str(statement)} | {
        name: value if claims and value is not None else np.nan for name, value in support.items()
    }
