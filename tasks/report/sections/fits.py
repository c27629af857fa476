"""The sections that look inside the fits: forecasts, trends, ordering, volatility, networks."""

import json
from collections.abc import Callable, Sequence

from ordervar.core.plots.outlook import trend_chart
from ordervar.tasks.report import plots
from ordervar.tasks.report.formatting import ahead, listed
from ordervar.tasks.report.page import Block, Fold, Picture, Section, Text
from ordervar.tasks.report.sections.networks import effect_blocks, network_blocks
from ordervar.tasks.report.sections.ordering import GUIDE, ordering_blocks
from ordervar.tasks.report.sections.outlook_tables import fans, model_title, modelled_title
from ordervar.tasks.report.table import Table
from ordervar.tasks.results.run_tables import RunTables, where

__all__ = ["Fits"]

_MOST_SHOWN = 3
_TRENDS = (
    "A series' trend is the level that its forecasts settle at, in the units in which it is "
    "modelled. It drifts slowly, and an anchor in the study pins its last value."
)


class Fits:
    """Each model's pictures. The page shows the leading models'; the rest collect in `spare`."""

    def __init__(self, tables: RunTables, models: Sequence[str]) -> None:
        self.tables, self.models = tables, models
        self.spare: list[Picture] = []
        self._origins = tables["forecasts"].groupby("model")["origin"].max()

    def forecasts(self) -> list[Block]:
        history = self.tables.store.panel(self.tables.run.id).frame.rename(
            columns=self.tables.names
        )

        def draw(model: str) -> list[Block]:
            rows = self.tables.labelled(where(self.tables["forecasts"], model=model))
            origin = self._origins[model]
            last, blocks = where(rows, origin=origin), list[Block]()
            caption = f"Forecasts of {model} from {origin}, in the transformed units"
            fan = Picture.of("fan-chart", plots.fan_chart(last, history), caption, model)
            if rows["origin"].nunique() > 1:
                horizon = int(rows.loc[rows["horizon"] > 0, "horizon"].min())
                figure = plots.track_chart(where(rows, horizon=horizon))
                caption = f"{model}, {ahead(horizon, origin)}, against what happened"
                blocks.append(Picture.of("track-record", figure, caption, model))
            return [fan, *blocks]

        return self._each(draw)

    def outlook(self) -> list[Block]:
        """An edition's forecasts, as they are published."""

        def draw(model: str) -> list[Block]:
            chart = fans(self.tables.outlook.of(model))
            return [Picture.of("fan-chart", chart, f"Forecasts of {model_title(model)}", model)]

        return self._each(draw)

    def trends(self) -> Section:
        blocks = self._each(self._trends)
        return Section("Trends", [Text(_TRENDS), *blocks] if blocks else [])

    def ordering(self) -> Section:
        blocks = self._each(lambda m: ordering_blocks(self.tables, m, self._origins[m]))
        return Section("The ordering", [Text(GUIDE), *blocks] if blocks else [])

    def volatility(self) -> Section:
        return Section("Volatility", self._each(self._volatility))

    def networks(self) -> Section:
        blocks = self._each(lambda m: network_blocks(self.tables, m, self._origins[m]))
        return Section("Networks and effects", blocks + effect_blocks(self.tables, self.models))

    def _each(self, draw: Callable[[str], list[Block]]) -> list[Block]:
        """The first model that has something is open, and the next few are folded."""
        drawn = [(model, blocks) for model in self.models if (blocks := draw(model))]
        for _, blocks in drawn[_MOST_SHOWN:]:
            self.spare += [block for block in blocks if isinstance(block, Picture)]
        folds = [Fold(f"The same for {model}", blocks) for model, blocks in drawn[1:_MOST_SHOWN]]
        return [*drawn[0][1], *folds] if drawn else []

    def _trends(self, model: str) -> list[Block]:
        tables, origin = self.tables, self._origins[model]
        trends = tables.of_fit(model, origin, ["trends"])["trends"]
        if trends.empty:
            return []
        [specification] = where(tables["models"], model=model)["specification"]
        anchors = json.loads(specification).get("anchors", {})
        titles = {
            name: modelled_title(tables.names[name], transform)
            for name, transform in tables["series"][["series", "transform"]].to_numpy()
        }
        chart = trend_chart(
            trends.assign(series=trends["series"].map(titles)),
            tables.store.panel(tables.run.id).frame.rename(columns=titles),
            {titles[name]: anchor["value"] for name, anchor in anchors.items()},
        )
        caption = f"Each series' trend, as {model} saw it in {origin}"
        blocks: list[Block] = [Picture.of("trends", chart, caption, model)]
        fitted = json.loads(where(tables["models"], model=model)["series"].iloc[0])
        if climbing := [tables.names[name] for name in fitted if name not in set(trends["series"])]:
            blocks.append(
                Text(
                    f"Climbing steadily, with no level to settle at: {listed(climbing, 12)}.",
                    "note",
                )
            )
        return blocks

    def _volatility(self, model: str) -> list[Block]:
        last = self.tables.of_fit(model, self._origins[model], ["volatility", "outliers"])
        paths, outliers = map(self.tables.labelled, last.values())
        if paths.empty:
            return []
        caption = f"The size of each series' shocks, as {model} saw it in {self._origins[model]}"
        blocks: list[Block] = [
            Picture.of("volatility", plots.volatility_paths(paths), caption, model)
        ]
        if len(outliers) and len(likely := outliers[outliers["probability"] > 0.5]):
            body = [[str(at), listed(own, 12)] for at, own in likely.groupby("period")["series"]]
            caption = "Shocks that are more likely outliers than not"
            blocks.append(Table(caption, ["Period", "Series"], body, text_columns=2))
        return blocks
