"""A backtest's conclusion, in words that need no statistics."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from ordervar.core.comparison.labels import ALL_SERIES, POOLS, WHOLE
from ordervar.tasks.report.formatting import ahead, counted, listed, p_value, percent, periods, true
from ordervar.tasks.report.sections.outside_years import years_tables
from ordervar.tasks.results.run_tables import RunTables, where
from ordervar.tasks.results.score_table import Standings

__all__ = ["backtest_conclusion"]

_EVIDENCE = {0.05: "is unlikely to be chance", 0.1: "is weak evidence", 2.0: "could be chance"}


def backtest_conclusion(tables: RunTables) -> list[str]:
    """The headline, then what qualifies it."""
    standings = Standings(tables)
    if not standings.horizons:
        return ["No forecast of this run has an outcome that all its models could be scored on."]
    if standings.at().empty:
        return [
            "The models have no series and target in common, so there is no overall winner. "
            "The tables compare them series by series."
        ]
    return list(_Verdict(standings).sentences())


class _Verdict:
    def __init__(self, standings: Standings) -> None:
        self.standings, self.tables = standings, standings.tables
        self.like = self.tables["forecasts"]["origin"].iloc[0]
        self.first = standings.horizons[0]
        self.best = str(_models(standings.at()).index[0])

    def sentences(self) -> Iterator[str]:
        standings, contest = self.standings, _models(self.standings.at())
        scope = (
            f"{periods(contest['count'].iloc[0], self.like)} and "
            f"{counted(len(standings.shared_series), 'series', 'series')}"
        )
        if len(contest) == 1:
            yield f"{self.best} is the only model with forecasts, so there is nothing to compare."
            yield f"It was scored {self._ahead(self.first)} on {scope}."
        else:
            yield f"{self._ahead(self.first)}, {_winner(contest)}."
            yield (
                f"That is by log score, which rewards the probability given to what happened, on "
                f"the {scope} that all models share.{self._lead(WHOLE)}"
            )
            for period in standings.periods[1:]:
                if len(part := _models(standings.at(period=period))):
                    count = periods(part["count"].iloc[0], self.like)
                    yield f"In “{period}” ({count}), {_winner(part)}.{self._lead(period)}"
            last = standings.horizons[-1]
            if last != self.first and len(far := _models(standings.at(horizon=last))):
                yield f"{self._ahead(last)}, {_winner(far)}."
            if len(point := _models(standings.at("rmsfe"))):
                yield f"For point forecasts {self._ahead(self.first)}, {_winner(point)}."
            yield from self._pools()
        yield from self._coverage()
        yield from self._outsiders()

    def _ahead(self, horizon: int) -> str:
        return ahead(horizon, self.like)

    def _lead(self, period: str) -> str:
        """How the benchmark's strongest rival did against it."""
        standings = self.standings
        rivals = _models(standings.at(period=period)).drop(standings.benchmark, errors="ignore")
        if rivals.empty or pd.isna(rivals["gain"].iloc[0]):
            return ""
        rival, row = rivals.index[0], rivals.iloc[0]
        own = where(standings.by_series("alpl", period, self.first), model=rival)
        gains = own.loc[own["series"].isin(standings.shared_series), "gain"]
        subject = rival if row["gain"] > 0 else f"The runner-up, {rival},"
        named = f" {standings.benchmark}" * (period == WHOLE)
        return (
            f" {subject} is {abs(row['gain']):,.1f} points "
            f"{'ahead of' if row['gain'] >= 0 else 'behind'} the benchmark{named} "
            f"(better on {(gains > 0).sum()} of {len(gains)} series){_chance(row)}.{_flags(row)}"
        )

    def _pools(self) -> Iterator[str]:
        contest = self.standings.at()
        if len(pools := contest[contest.index.isin(POOLS)]):
            lead = 100 * (pools["score"].iloc[0] - _models(contest)["score"].iloc[0])
            yield (
                f"The better pool of all models, {pools.index[0]}, scores "
                f"{abs(lead):,.1f} points {'above' if lead > 0 else 'below'} {self.best}."
            )

    def _coverage(self) -> Iterator[str]:
        key = {"period": WHOLE, "model": self.best, "series": ALL_SERIES, "horizon": self.first}
        for held in where(self.tables["calibration"], **key).get("coverage_90", ()):
            yield f"The 90% intervals of {self.best} held {percent(held)} of the outcomes."

    def _outsiders(self) -> Iterator[str]:
        for label in dict.fromkeys(self.tables["outside_sources"].get("model", ())):
            theirs = Standings(self.tables, label)
            if not theirs.horizons:
                has_years = years_tables(self.tables, label)
                shared = "only calendar years" if has_years else "no scored target"
                yield f"{label} shares {shared} with the models."
                continue
            horizon = theirs.horizons[0]
            rows = where(theirs.by_series("rmsfe", WHOLE, horizon), model=self.best)
            if len(rows := rows.dropna(subset="gain")):
                mean = rows["gain"].mean()
                notes = where(self.tables["outside_sources"], model=label)["note"].unique()
                yield (
                    f"Against {label}, {self._ahead(horizon)}, {self.best} had the smaller errors "
                    f"on {(rows['gain'] > 0).sum()} of {len(rows)} series; on average they were "
                    f"{abs(mean):,.0f}% {'smaller' if mean > 0 else 'larger'}. {' '.join(notes)}"
                ).strip()


def _models(contest: pd.DataFrame) -> pd.DataFrame:
    return contest[~contest.index.isin(POOLS)]


def _winner(contest: pd.DataFrame) -> str:
    """Who scored best, and whom the model confidence set keeps beside it."""
    best, others = contest.index[0], contest.iloc[1:]
    if others.empty:
        return f"only {best} was scored"
    if contest["score"].iloc[0] == others["score"].iloc[0]:
        return (
            f"{listed(contest.index[contest['score'] == contest['score'].iloc[0]])} tied for best"
        )
    if contest["in_confidence_set"].isna().all():
        return f"{best} scored best, on too short a record to test the difference"
    close = others.index[others["in_confidence_set"].astype(bool)]
    if close.empty:
        rest = "the rest" if len(others) > 1 else others.index[0]
        return f"{best} forecast best, and the evidence rules out {rest}"
    if len(close) == len(others) > 1:
        return f"{best} scored best, but no model can be ruled out"
    return f"{best} scored best, but cannot be told apart from {listed(close)}"


def _chance(row: "pd.Series[Any]") -> str:
    if pd.isna(row["dm_pvalue"]):
        return ""
    p = "p < 0.001" if row["dm_pvalue"] < 0.001 else f"p = {p_value(row['dm_pvalue'])}"
    judgement = next(words for bound, words in _EVIDENCE.items() if row["dm_pvalue"] < bound)
    return f", which {judgement} ({p})"


def _flags(row: "pd.Series[Any]") -> str:
    if true(row["within_mc_error"]):
        return " It is within Monte Carlo error: another seed could reverse it."
    if true(row["one_period"]) and row["top_share"] > 1:
        return f" Without {row['top_target']} alone, it would be reversed."
    if true(row["one_period"]):
        return f" {row['top_share']:.0%} of it comes from {row['top_target']} alone."
    return ""
