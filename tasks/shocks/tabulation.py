"""One fit's shocks, as the store's tables."""

from collections import defaultdict
from collections.abc import Iterable

import pandas as pd

from ordervar.core.data.revisions import Vintage
from ordervar.core.data.transforms import get_transform
from ordervar.core.errors import InputError
from ordervar.core.fitting.posterior import Posterior
from ordervar.core.forecast.events import Event
from ordervar.core.forecast.marginals import QUANTILES
from ordervar.core.forecast.operations.policy import PolicyChecks
from ordervar.core.shocks.analysis import Shocks, identify_shocks
from ordervar.core.shocks.responses import read_sizes
from ordervar.tasks import progress
from ordervar.tasks.planning.plan import Plan
from ordervar.tasks.shocks.plan import Analysis, Policy, ShockPlan
from ordervar.tasks.sources import Dataset
from ordervar.tasks.store import Frames, Store

__all__ = ["analyse"]

_MOST_SHOWN = 6
_MANY_LEFT_OUT = 0.05


def analyse(store: Store, run_id: int, model: str, plan: ShockPlan) -> None:
    """Identify one model's shocks in each of the plan's ways, and store what follows."""
    posterior = store.posterior(run_id, model)
    # Orderings are compared where the model learns them, or where the study asks for them.
    compares = posterior.orderings is not None or any(
        analysis.options.identify == "learned" for analysis in plan.analyses
    )
    for analysis in plan.analyses:
        label = analysis.options.label
        progress.begin(f"Tracing the shocks '{label}' of {model}")
        try:
            tables = _tables(posterior, analysis, plan.fits, compares=compares)
        except InputError as error:
            raise InputError(f"In the shocks '{label}' of {model}: {error}") from None
        keys = {"model": model, "identification": label}
        store.write(run_id, {name: table.assign(**keys) for name, table in tables.items()})


def _tables(posterior: Posterior, analysis: Analysis, plan: Plan, *, compares: bool) -> Frames:
    options, shocks = analysis.options, identify_shocks(posterior, analysis.method)
    problems, dataset, events = shocks.problems(), plan.dataset, plan.study.forecast.events
    tables = {
        **_stacked(_policy(shocks, policy, dataset, events) for policy in analysis.policies),
        "shocks": _listing(shocks, analysis),
        "responses": shocks.responses(options.horizon, impact=options.impact).summary(),
        "variance_shares": shocks.variance_shares(options.horizon),
    }
    undo = {name: own for name, own in dataset.transforms.items() if own.name != "level"}
    undo |= dict.fromkeys(options.cumulate, get_transform("diff"))
    if undo:
        levels = shocks.responses(options.horizon, impact=options.impact, cumulate=undo).summary()
        tables["level_responses"] = levels[levels["series"].isin(undo)]
    if compares and options.identify == "recursive":
        tables["ordering_responses"] = shocks.beside_learned(options.horizon)
    if options.contributions:
        tables["contributions"] = shocks.contributions()
        if (share := tables["contributions"].attrs["left_out"]) > _MANY_LEFT_OUT:
            problems.append(f"The contributions leave out {share:.0%} of the draws as explosive.")
    verdict = {
        "identify": options.identify,
        "assumptions": shocks.describe(),
        "draws": len(shocks),
        "warning": " ".join(problems) or None,
        **shocks.statistics,
    }
    return tables | {"identifications": pd.DataFrame([verdict])}


def _listing(shocks: Shocks, analysis: Analysis) -> pd.DataFrame:
    """Each shock's place, its stated impact if it has one, and whether the report shows it."""
    options, series = analysis.options, shocks.form.series
    sizes = read_sizes(options.impact, shocks.method.shocks(series), series)
    shown = options.show or shocks.names
    if not options.show and len(shown) > _MOST_SHOWN:
        singled_out = (*sizes, *(name for policy in analysis.policies for name in policy.by))
        shown = singled_out or (shown[0], shown[-1])
    stated = pd.DataFrame(sizes.values(), list(sizes), ["scaled_by", "impact"])
    table = pd.DataFrame({"position": range(1, len(shocks.names) + 1), "shock": shocks.names})
    table["is_shown"] = table["shock"].isin(shown)
    return table.join(stated.astype({"scaled_by": "str", "impact": "float"}), on="shock")


def _policy(shocks: Shocks, policy: Policy, dataset: Dataset, events: Iterable[Event]) -> Frames:
    """The scenario, beside the baseline and the plain forecast given the same path."""
    baseline = shocks.form.posterior.forecast(vintage=Vintage(dataset.levels, dataset.transforms))
    given, keys = policy.given.frame, ["target", "series"]
    try:
        scenario = baseline.under_policy(given, shocks, policy.by)
    except InputError as error:
        raise InputError(f"{policy.given.input.name}: {error}") from None
    forecasts = scenario.summary()[[*keys, "horizon", *QUANTILES]]
    forecasts["given"] = scenario.is_given(forecasts)
    for prefix, other in (
        ("baseline", shocks.form.posterior.forecast(baseline.horizon)),
        # Not reweighted either, so that the two differ only in which shocks may move.
        ("plain", baseline.given(given, reweight=False)),
    ):
        beside = other.summary().set_index(keys)[list(QUANTILES)].add_prefix(f"{prefix}_")
        forecasts = forecasts.join(beside, on=keys)
    checks = scenario.checks
    assert isinstance(checks, PolicyChecks)
    own_problems = [each for each in checks.problems() if each not in shocks.problems()]
    verdict = {
        "shocks": ", ".join(checks.shocks.names),
        "conditions": checks.conditions,
        "plausibility": checks.plausibility,
        "warning": " ".join(own_problems) or None,
    }
    tables = {
        "policy_scenarios": pd.DataFrame([verdict]),
        "policy_forecasts": forecasts,
        "policy_figures": scenario.figures(),
        "policy_events": scenario.events(events),
        "policy_shocks": checks.size_table(scenario.panel.origin),
    }
    return {name: table.assign(scenario=policy.name) for name, table in tables.items()}


def _stacked(parts: Iterable[Frames]) -> Frames:
    grouped = defaultdict(list)
    for frames in parts:
        for name, table in frames.items():
            grouped[name].append(table)
    return {name: pd.concat(tables) for name, tables in grouped.items()}
