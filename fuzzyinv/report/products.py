"""What a buyer wants of a table of products: the orders, where the cost is, and which answers are least certain."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from fuzzyinv.contracts import Mask
from fuzzyinv.contracts.periods import PER_YEAR
from fuzzyinv.report.brief import Brief
from fuzzyinv.report.charts import (
    BLUE,
    RED,
    Chart,
    NothingToShowError,
    chart,
    few_ticks,
    legend,
    name_axes,
    name_rows,
    styled,
)
from fuzzyinv.report.display import Column
from fuzzyinv.report.forecast_notes import range_is_of_a_forecast
from fuzzyinv.report.orders import Orders, cost_sentence, currency_column, is_one_plan
from fuzzyinv.report.run_view import RunView
from fuzzyinv.results.glossary import due_sentence, shown

MOST_LISTED = 10_000
_MOST_BARS, _MOST_LABELS = 12, 3
_BULK = 0.8
"""The share of the total that counts as most of it, as in an ABC analysis."""


class Products:
    def __init__(self, run: RunView) -> None:
        self.run, self.label = run, run.glossary.reading.get("label", "case")
        self.objective = run.glossary.facts("objective").get("name", "objective")

    @classmethod
    def of(cls, run: RunView) -> "Products | None":
        """If each row is one case of a user's table."""
        alone = is_one_plan(run.glossary, run.names) and not run.verdicts["point"].any()
        several = "case" in run.names and len(run.verdicts) > 1 and run.solved.size
        return cls(run) if alone and several else None

    @cached_property
    def ranked(self) -> pd.DataFrame:
        """The solved rows, largest objective first."""
        ends = ["objective", "objective_lower", "objective_upper"]
        frame = self.run.frame([self.label, *ends, *self.run.glossary.with_ranges(self.run.names)]).iloc[
            self.run.solved
        ]
        return frame.fillna({self.label: ""}).sort_values("objective", ascending=False, kind="stable")

    @cached_property
    def shares(self) -> pd.Series | None:
        values = self.ranked["objective"]
        can_be_added = values.min() >= 0 < values.sum() and not currency_column(self.run.glossary)
        return values / values.sum() if can_be_added else None

    def lead(self) -> list[str]:
        count, unit = len(self.ranked), self.run.glossary.column("objective").unit
        total = f"{self.ranked['objective'].sum():,.2f}" + f" ({unit})" * bool(unit)
        sentence = f"The table below says what to order and when for {count:,} product{'s' * (count > 1)}."
        sentences = [f"{sentence} Together, their {self.objective} is {total}."]
        if currency_column(self.run.glossary):
            sentences = [f"{sentence} They are in several currencies, so their {self.objective} is not added up."]
        elif self.shares is not None and count > 2:
            bulk = int(np.searchsorted(self.shares.cumsum(), _BULK * (1 - 1e-12))) + 1
            sentences[0] += (
                f" The largest {bulk:,} make{'s' * (bulk == 1)} up {self.shares.iloc[:bulk].sum():.0%} of it."
            )
        if self.today:
            names = self.run.frame([self.label])[self.label][self.due].fillna("").tolist()
            lead = "Those due are" if np.isnan(self.today.due).any() else "They are"
            listed = f" {lead}: {', '.join(names[:_MOST_BARS])}{', and more' * (len(names) > _MOST_BARS)}."
            sentences.insert(0, due_sentence(self.today.due) + listed * bool(names))
        if self.today and (cost := cost_sentence(self.today.value[self.due], self.today.currencies[self.due])):
            sentences[0] = f"{cost} {sentences[0]}"
        return sentences

    @cached_property
    def today(self) -> Orders | None:
        """Today's orders, if the run knows the stock."""
        run = self.run
        names = [name for name in run.names if not run.glossary.among([name], "fuzzy")]
        return Orders(run.table(names), run.glossary) if run.glossary.due else None

    @cached_property
    def due(self) -> Mask:
        return (self.run.frame(["cell", *self.run.glossary.due]).iloc[:, 1:] > 0).any(axis=1).to_numpy()

    def orders(self) -> list[Column]:
        """Those that are due, and then the others, in the user's order. Of very many, the largest."""
        run = self.run
        rows = np.arange(len(run.verdicts)) if len(run.verdicts) <= MOST_LISTED else self.ranked.index.to_numpy()
        rows = np.sort(rows[np.argsort(~self.due[rows], kind="stable")][:MOST_LISTED])
        rows = rows[np.argsort(~self.due[rows], kind="stable")]
        table = run.table([name for name in run.names if not run.glossary.among([name], "parameter", "fuzzy")]).take(
            rows
        )
        brief = Brief(table, run.glossary)
        own = {entry["column"]: entry for entry in run.glossary.reading.get("columns", ())}
        labels = list(dict.fromkeys([self.label, *(name for name, entry in own.items() if not entry["numeric"])]))
        named = [Column(own.get(name, {}).get("header", name), brief.values(name)) for name in labels[:_MOST_LABELS]]
        hidden = ["warning", *run.glossary.among(run.names, "limit") * range_is_of_a_forecast(run.glossary)]
        answers = [self._in_days(column) for column in brief.answers(whole=True) if column.name not in hidden]
        answers = [replace(each, header=each.header.replace("_", " ")) for each in answers]
        return [Column("row", rows.tolist()), *named, *(each for each in answers if any(each.values))]

    def _in_days(self, column: Column) -> Column:
        unit, period = (
            self.run.glossary.column(column.name or "").unit,
            self.run.glossary.reading.get("time_unit"),
        )
        if not period or unit != period:
            return replace(column, header=column.header + f" ({unit})" * bool(unit), least_digits=4)
        days = [None if value is None else value * PER_YEAR["day"] / PER_YEAR[period] for value in column.values]
        return replace(column, header=f"{column.header} (days)", values=days, least_digits=3)

    @styled
    def largest(self) -> Chart:
        if self.shares is None:
            raise NothingToShowError("the objective has both signs")
        top, rest = self.ranked.head(_MOST_BARS), self.ranked["objective"].iloc[_MOST_BARS:]
        values, names = list(top["objective"]), list(top[self.label])
        figure, [axes] = chart(height=1.1 + 0.28 * len(values))
        bars = axes.barh(range(len(values)), values, color=BLUE)
        axes.bar_label(bars, [f"{100 * share:.3g}%" for share in self.shares.head(_MOST_BARS)], padding=3, fontsize=9)
        axes.margins(x=0.18)
        few_ticks(axes.xaxis, 0.5, 4)
        name_rows(axes, names)
        others = f". The other {len(rest):,} make up {self.shares.iloc[_MOST_BARS:].sum():.0%}" * bool(len(rest))
        name_axes(axes, self.run.glossary.label("objective") + others, "")
        return figure

    @styled
    def least_certain(self) -> Chart:
        """By the range of the first decision where the run has one, and else by that of the objective."""
        frame, glossary = self.ranked, self.run.glossary
        name = next(
            each for each in (*glossary.names("decisions"), "objective") if glossary.ranges_of(each, frame.columns)
        )
        if name == "objective" and range_is_of_a_forecast(glossary):
            raise NothingToShowError("the range of the objective is only that of a forecast")
        ends = frame[glossary.ranges_of(name, frame.columns)].astype(float).sub(frame[name], axis=0)
        ends = 100 * ends.div(frame[name].abs().replace(0, np.nan), axis=0).dropna()
        widths = ends.iloc[:, 1] - ends.iloc[:, 0]
        if not (rows := widths[widths > 1e-4].nlargest(_MOST_BARS).index).size:
            raise NothingToShowError("no answer has a range")
        figure, [axes] = chart(height=1.5 + 0.28 * len(rows))
        lower, upper = ends.loc[rows].to_numpy().T
        bars = axes.barh(range(len(rows)), upper - lower, 0.5, lower, color=BLUE, alpha=0.6, label="possible range")
        texts = (
            " to ".join(shown(end, 4) for end in pair) for pair in frame.loc[rows, ends.columns].to_numpy().tolist()
        )
        axes.bar_label(bars, list(texts), padding=3, fontsize=8)
        axes.axvline(0, color=RED, linestyle="--", linewidth=1, label="as reported")
        axes.set_xlim(1.1 * min(lower.min(), 0) - 0.5, upper.max() + 0.55 * (upper.max() - lower.min()))
        few_ticks(axes.xaxis, 0.5)
        name_rows(axes, frame.loc[rows, self.label])
        name_axes(axes, f"change in the {glossary.facts(name).get('name', name)} (%)", "")
        legend(figure)
        return figure
