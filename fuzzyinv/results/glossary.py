"""What a run's results come to: which columns matter, and what they are called."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fuzzyinv.contracts import Array
from fuzzyinv.results.columns import PROVED_ONLY_NEARBY, Column, name_of
from fuzzyinv.results.legacy import ROLES_BY_NAME, inferred

_GROUPS = ("decisions", "objectives", "outputs", "parameters")


@dataclass
class Glossary:
    """Names, symbols and units, from what a run stored about its models."""

    about: Mapping[str, Any]
    _records: dict[str, Column] = field(default_factory=dict, repr=False)

    @property
    def models(self) -> Sequence[Mapping[str, Any]]:
        return self.about.get("models", [])

    def of(self, row: Mapping[str, Any]) -> "Glossary":
        """Narrowed to the model of one solved row."""
        own = (m for m in self.models if m["name"] == row["model"] and row.get(next(iter(m["objectives"]))) is not None)
        return Glossary({**self.about, "models": [next(own)]})

    def names(self, group: str) -> list[str]:
        """The columns of one of `decisions`, `objectives` and `outputs`."""
        entries = (item for model in self.models for item in model[group].items())
        return list(dict.fromkeys(name_of(group[:-1], n, per_item=bool(facts.get("per_item"))) for n, facts in entries))

    def with_role(self, role: str) -> list[str]:
        """The parameters and outputs that their models gave a role."""
        entries = (
            item for model in self.models for group in ("parameters", "outputs") for item in model[group].items()
        )
        return list(
            dict.fromkeys(name for name, facts in entries if facts.get("role", ROLES_BY_NAME.get(name)) == role)
        )

    def column(self, name: str) -> Column:
        """With the unit, symbol and description that the run's models agree on."""
        if name not in self._records:
            stored = self.about.get("columns", {}).get(name)
            record = inferred(name, self.models) if stored is None else Column.from_stored(name, stored)
            facts = self._declared(record)
            unit = record.unit or facts.get("unit", "")
            self._records[name] = replace(
                record,
                unit=re.sub(r"\btime\b", self.reading.get("time_unit") or "time", unit),
                symbol=record.symbol or facts.get("symbol", ""),
                about=record.about or facts.get("about", ""),
            )
        return self._records[name]

    def among(self, names: Iterable[str], *roles: str) -> list[str]:
        return [name for name in names if self.column(name).role in roles]

    def of_items(self, names: Iterable[str]) -> list[str]:
        return [name for name in names if self.column(name).per_item]

    def twin(self, name: str) -> str:
        """A parameter's column as a fuzzy number, or the other way round. Any other column is its own twin."""
        record = self.column(name)
        other = {"parameter": "fuzzy", "fuzzy": "parameter"}.get(record.role)
        return name_of(other, *record.of, per_item=record.per_item) if other else name

    @property
    def due(self) -> list[str]:
        """The column of what to order today, if the run knows the stock."""
        return self.with_role("due") if self.about.get("has_stock") else []

    def facts(self, name: str) -> Mapping[str, Any]:
        """What the models agree on about the entry that a column holds: its `name`, and such facts as `part`."""
        return self._declared(self.column(name))

    def entry(self, name: str) -> Column:
        """The record of a parameter or a decision, by its own name."""
        return self.column(name_of("parameter", name))

    def _declared(self, record: Column) -> dict[str, Any]:
        is_first = record.role in ("limit", "audit") or record.name == "objective"
        if not is_first and record.role not in (
            "parameter",
            "held",
            "fuzzy",
            "decision",
            "objective",
            "output",
            "option",
        ):
            return {}
        found = []
        for model in self.models:
            own = next(iter(model["objectives"])) if is_first else record.of[0]
            found += [{"name": own, **model[group][own]} for group in _GROUPS if own in model[group]][:1]
        return {key: value for key, value in (found or [{}])[0].items() if all(f.get(key) == value for f in found)}

    @property
    def reading(self) -> Mapping[str, Any]:
        """The account of how the run's first tables were read, if it had any."""
        return next(iter(self.about.get("reading", ())), {})

    def heading(self, name: str) -> str:
        """Its title, with the first objective under its own name."""
        record, objective = self.column(name), self.facts("objective").get("name", "objective")
        if record.role == "limit":
            return f"{objective}_{record.of[0]}"
        return objective if name == "objective" else record.title

    def label(self, name: str) -> str:
        """For an axis: the heading, and the unit if there is one."""
        return self.heading(name) + f" ({self.column(name).unit})" * bool(self.column(name).unit)

    def digits(self, name: str) -> int:
        """An objective gets more: sweeps often move it only slightly."""
        record = self.column(name)
        return 8 if record.role == "limit" or name in ("objective", "exact_objective") else 6

    def text(self, name: str, value: Any) -> str:
        return shown(value, self.digits(name))

    def swept_columns(self, columns: Sequence[str]) -> list[str]:
        """The columns that tell the cells apart."""
        found, pairs = [], self.among(columns, "goal", "bound")
        for key in (self.reading.get("label", "case"), *self.about.get("swept", ()), "varied", "change_pct"):
            found += [name for name in (key, self.twin(key)) if name in columns]
            found += [name for name in pairs if name == f"{key}.{self.column(name).of[1]}"]
        return list(dict.fromkeys(found))

    def headline_outputs(self) -> list[str]:
        """The outputs that are part of the policy: how much is ordered, and any with a credibility."""
        sizes = self.with_role("order_size")
        return [n for n in self.names("outputs") if self.column(n).of[0] in sizes or self.facts(n).get("credibility")]

    def ranges_of(self, name: str, columns: Iterable[str]) -> list[str]:
        """The columns of the two ends of a decision or of the objective, if the run has them."""
        if name == "objective":
            return self.among(columns, "limit")
        return [each for each in self.among(columns, "range") if self.column(each).of[0] == self.column(name).of[0]]

    def with_ranges(self, columns: Sequence[str]) -> list[str]:
        """Each decision's column, followed by those of its range."""
        return [each for name in self.names("decisions") for each in (name, *self.ranges_of(name, columns))]

    def main_columns(self, columns: Sequence[str], outputs: Sequence[str] = ()) -> list[str]:
        """What was varied, the policy with any further `outputs`, and how good it is."""
        others = [name for model in self.models for name in list(model["objectives"])[1:]]
        ends = ["objective_change_pct"] if "varied" in columns else ["objective_lower", "objective_upper"]
        results = ["objective", *ends, *others]
        # An output that is stated with a credibility, such as a reorder point, is part of the answer.
        stated = [name for name in self.names("outputs") if self.facts(name).get("credibility")]
        wanted = [
            *self.swept_columns(columns),
            "point",
            *self.due,
            *self.with_ranges(columns),
            *outputs,
            *stated,
            *results,
        ]
        wanted += ["score", *self.among(columns, "audit"), "status"]
        return [name for name in dict.fromkeys(wanted) if name in columns]

    def telling(self, rows: Sequence[Mapping[str, Any]], columns: Iterable[str]) -> list[str]:
        """The columns without those that are empty in these rows, or that only repeat another."""
        kept = [name for name in columns if any(row[name] is not None for row in rows)]
        is_crisp = all(row.get("objective_lower") in (None, row.get("objective_upper")) for row in rows)

        def repeats(name: str) -> bool:
            record = self.column(name)
            if record.role == "decision" and (held := name_of("held", name)) in kept:
                return all(row[name] in (None, row[held]) for row in rows)
            if record.role == "parameter" and not record.per_item and self.twin(name) in kept:
                return all(row[self.twin(name)] for row in rows)
            return (record.role == "limit" and is_crisp) or (name == "point" and not any(row[name] for row in rows))

        return [name for name in kept if not repeats(name)]


def reading_table(account: Mapping[str, Any]) -> tuple[str, list[list[str]]]:
    """A heading, and the rows from the header down, that tell how a run's tables were read."""
    absent = [entry["name"] for entry in account["inputs"] if entry["source"] == "not given"]
    fields = ["name", "source", *(f for f in ("period", "conversion") if any(entry[f] for entry in account["inputs"]))]
    rows = [[entry[field] for field in fields] for entry in account["inputs"] if entry["name"] not in absent]
    unit = account["time_unit"]
    time = f"Results are in {unit}s." if unit else "No period is named, so all inputs share one unit of time."
    return f"{_how_read(account['files'])}. {time}{f' Not given: {_abridged(absent)}.' * bool(absent)}", [
        ["parameter", "from", *fields[2:]],
        *rows,
    ]


def _how_read(files: Sequence[str]) -> str:
    """The files are only listed, since they may have been stacked or joined. The rows of the account say which."""
    *earlier, last = files or [""]
    if earlier:
        return f"How {', '.join(earlier)} and {last} were read"
    return f"How {last} was read" if last else "How the inputs were read"


def replay_sentence(account: Mapping[str, Any]) -> str:
    """What service a forecast would have reached. Empty if there was no forecast."""
    if not (history := account.get("history")):
        return ""
    if not (replay := history["replay"]):
        return "The history was not replayed: that takes a lead time, and at least 12 periods and 3 lead times."
    return (
        f"Replayed over the second half of the history, the reorder points reached a service of "
        f"{replay['reached']:.1%}, against a target of {replay['target']:.1%} ({replay['windows']:,} lead times of "
        f"{replay['products']:,} product{'s' * (replay['products'] > 1)})."
    )


def due_sentence(orders: Array) -> str:
    """From what each row should order today. A row without a stock or an answer has NaN, and may well be due."""
    due, unknown, total = int((orders > 0).sum()), int(np.isnan(orders).sum()), len(orders)
    if unknown == total:
        return "What is due today is not known, since no row has both an answer and a known stock."
    return f"Due today: {due:,} of {total:,}." + f" For {unknown:,} of the others it is not known." * bool(unknown)


def proof_sentence(gaps: Array, cautions: Sequence[str]) -> str:
    """From the column of proven gaps, and the run's warnings. Empty if nothing was proved."""
    count, total = int((gaps <= 1e-6).sum()), len(gaps)
    which = "This policy is" if total == 1 else f"{count:,} of the {total:,} rows, marked by proven_gap, are"
    is_local = any(caution.startswith(PROVED_ONLY_NEARBY) for caution in cautions)
    best = "best in the range that the warning gives" if is_local else "optimum"
    return f"{which} proved to be within one millionth of the {best}." * bool(count)


def _abridged(names: Sequence[str]) -> str:
    """With a numbered family, such as break_1 to break_5, as one entry."""
    families: dict[str, list[str]] = {}
    for name in names:
        families.setdefault(name.rstrip("0123456789"), []).append(name)
    return ", ".join(f"{each[0]} to {each[-1]}" if len(each) > 2 else ", ".join(each) for each in families.values())


def shown(value: Any, digits: int = 6, most: int | None = 4) -> str:
    """A cell as text. `most` limits the elements of a list."""
    if isinstance(value, list):
        rest = f", … ({len(value):,})" if most and len(value) > most else ""
        return ", ".join(shown(part, digits) for part in value[:most]) + rest
    if not isinstance(value, float):
        return "" if value is None else str(value)
    if 10**digits <= abs(value) < 1e15:
        return f"{value:.0f}"
    return f"{value + 0.0:.{digits}g}"


def printable(text: str) -> str:
    """A user's text without the control characters that a terminal or a spreadsheet would act on or refuse."""
    controls = "[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ufffe\uffff]"
    return re.sub(controls, lambda match: match[0].encode("unicode_escape").decode(), text)
