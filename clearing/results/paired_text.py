"""The table `comparison` as a reader wants it: a line for each variant and method, in formatted numbers."""

import re
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import polars as pl

from clearing.results.measures import MEASURES, OF_THE_SYSTEM
from clearing.results.samples import Key
from clearing.results.text import TextTable
from clearing.words import counted, number

SHORT = ("cost", "mean_price", "co2_t", "curtailed_mwh", "unserved_mwh")
OF_METHODS = ("adjusted_cost", "loc", "mean_price", "unserved_mwh")
WATCHED = 2  # resources whose profits the short table shows
GAP_NOTE = "A ~ marks a difference within the commitments' gaps, which is no finding; nor may its others be."


class Line(NamedTuple):
    """One variant under one method and window."""

    variant: str
    design: str
    label: str
    rows: pl.DataFrame
    places: dict[Key, int]  # among the rows. Lines that have the same share one
    is_reference: bool

    def get(self, column: str, measure: str, element: str | None = None) -> float | None:
        place = self.places.get((measure, element))
        value: float | None = None if place is None else self.rows[column][place]
        return value


class Paired:
    def __init__(self, table: pl.DataFrame, of_methods: bool = False) -> None:
        """It is `of_methods` if its reference is the first method of its one variant."""
        self.table, self._of_methods = table, of_methods

    @cached_property
    def lines(self) -> list[Line]:
        parts = self.table.partition_by("variant", "method", "window", as_dict=True)
        has_designs, lines = len({key[1:] for key in parts}) > 1, list[Line]()
        for (variant, method, window), own in parts.items():
            design = f"{method}, {window}" if has_designs else ""
            label = design if self._of_methods else f"{variant} ({design})" if design else variant
            is_reference = not lines or (variant == lines[0].variant and not self._of_methods)
            places = {key: place for place, key in enumerate(own["measure", "element"].iter_rows())}
            places = lines[-1].places if lines and places == lines[-1].places else places
            lines.append(Line(variant, design, label, own, places, is_reference))
        return lines

    def elements(self, measure: str) -> list[str]:
        return self.table.filter(measure=measure)["element"].drop_nulls().unique(maintain_order=True).to_list()

    def shown(self, measures: Iterable[str]) -> list[str]:
        """Those that are not 0 throughout. Over several scenarios, no unserved energy is a finding too."""
        is_risk = (pl.col("measure") == "unserved_mwh") & (pl.col("scenarios") > 1)
        sizes = self.table.filter(pl.col("element").is_null(), (pl.col("mean").abs() > 1e-6) | is_risk)
        return [name for name in measures if name in sizes["measure"]]

    @cached_property
    def watched(self) -> list[str]:
        """The resources that a variant's name is about, and then those that the reference lacks."""
        named = (key.rpartition(".")[0] for line in self.lines for key in varied_in(line.variant))
        new = (name for name in self.elements("profit") if ("profit", name) not in self.lines[0].places)
        return [name for name in dict.fromkeys([*named, *new]) if name in self.elements("profit")][:WATCHED]

    def short_table(self) -> list[TextTable]:
        """The list is empty if there is nothing to show."""
        measures = self.shown(OF_METHODS if self._of_methods else SHORT)
        columns: dict[str, Key] = {MEASURES[name].heading: (name, None) for name in measures}
        columns |= {f"profit of {name}, $": ("profit", name) for name in self.watched}
        return [self.differences("What changed", columns)] if self.lines else []

    def every_measure(self) -> TextTable:
        keys: dict[str, Key] = {MEASURES[name].heading: (name, None) for name in self.shown(OF_THE_SYSTEM)}
        return self.differences("Every measure", keys)

    def differences(self, title: str, columns: dict[str, Key]) -> TextTable:
        rows = [[line.label, *(cell(line, key) for key in columns.values())] for line in self.lines]
        has_marks = any(text.startswith("~") for row in rows for text in row[1:])
        note = f"{self.reading()} {GAP_NOTE}" if has_marks else self.reading()
        return TextTable(title, ["method, window" if self._of_methods else "variant", *columns], rows, note)

    def reading(self) -> str:
        reference, scenarios = self.lines[0], max(self.table["scenarios"])
        text = f"The first has its own figures, and each other its difference from {reference.label}."
        if not self._of_methods and reference.design:
            text = f"Each variant has its difference from {reference.variant} under the same method."
        if scenarios > 1:
            text += f" They are means over {counted(scenarios, 'scenario')}, ± one standard error, and paired."
        return text


def cell(line: Line, key: Key) -> str:
    """A reference has its own mean, and any other line its difference."""
    decimals = MEASURES[key[0]].decimals
    value = line.get("mean" if line.is_reference else "difference", *key)
    if value is None:
        return "–"
    sign = "" if line.is_reference or round(value, decimals) <= 0 else "+"
    error = line.get("standard_error_of_mean" if line.is_reference else "standard_error", *key)
    text = f"{'~' if line.get('within_gap', *key) else ''}{sign}{number(value, decimals)}"
    return f"{text} ±{number(error, decimals)}" if error and round(error, decimals) else text


def varied_in(name: str) -> dict[str, str]:
    """The keys and values of a variant that is called `KEY=VALUE`, or several of those with commas between."""
    return dict(re.findall(r"(?:^|,)([^=]+)=(\[.*?\]+|[^,]*)(?=,|$)", name))
