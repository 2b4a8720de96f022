"""The charts of a run of many days, its worst days, and the data behind the view of any one day."""

from typing import Any

import numpy as np
import polars as pl

from clearing.arrays import Floats
from clearing.report.charts import COLOURS, RED, Chart, Trace, axes, line, numbers, text
from clearing.report.fuels import LOAD_COLOUR, STORAGE_COLOUR, colours_of
from clearing.report.profiles import LOAD, STORAGE, Profiles
from clearing.report.time_axis import time_axis
from clearing.results.days import FORWARD_KEYS
from clearing.results.reading import ResultFolder
from clearing.results.text import TextTable
from clearing.words import number

DURATION_POINTS = 400
WORST_DAYS = 10
DECIMAL = ("unserved_mwh", "mean_price", "lmp_max")
FEW_DAYS = 14  # then each has a tick and a marker


class DaysCharts:
    def __init__(self, folder: ResultFolder, result: dict[str, Any] | None) -> None:
        """With no `result`, they show the forward market."""
        self.folder, self.profiles, self.has_realtime = folder, Profiles(folder, result), result is not None
        self.has_detail = folder.request.options.tables == "all"
        days = folder.scan("days").filter(self.profiles.is_own | pl.col("method").is_null()).collect()
        self.days = days if result else days.with_columns(pl.col(f"forward_{key}").alias(key) for key in FORWARD_KEYS)
        self.is_dated = "time" in days and folder.request.case.forward_hours == 24
        self.x: list[Any] = (days["time"].str.head(10) if self.is_dated else days["day"]).to_list()

    def all(self) -> list[Chart]:
        case = self.folder.request.case
        durations = [self.price_duration(), self.load_duration()] if self.has_detail else []
        note = "What the load served would pay at its own buses, per MWh."
        return [
            self._lines("Daily cost", "Offers, no-load costs and starts, without penalties.", "cost", "$"),
            self._lines("Daily mean price", note, "mean_price", "$/MWh"),
            *durations,
            self.energy(),
            self._lines("Curtailment", "What the weather offered and the market did not take.", "curtailed_mwh", "MWh"),
            *([self._lines("Starts", "Of committable units.", "starts", "starts")] if case.committable else []),
            *([self._lines("Emissions", "Of the fuels burnt.", "co2_t", "t of CO2")] if case.fuels else []),
            self.uplift(),
            self.penalties(),
        ]

    def price_duration(self) -> Chart:
        prices, colours = self.profiles.prices, COLOURS if self.has_realtime else COLOURS[1:]
        traces = [_duration(name, prices[name], colour) for name, colour in zip(prices, colours, strict=False)]
        note = "The energy price, from the dearest interval to the cheapest."
        return Chart("Price duration", note, traces, axes("% of the time", "$/MWh", showlegend=True))

    def load_duration(self) -> Chart:
        traces = [_duration(LOAD, self.profiles.output[:, -1], COLOURS[0])]
        layout = axes("% of the time", "MW", yaxis={"rangemode": "tozero"})
        return Chart("Load duration", "The load served, from its peak down.", traces, layout)

    def energy(self) -> Chart:
        layers = zip(self.profiles.energy.items(), colours_of(self.profiles.energy), strict=True)
        traces = [self._bars(label, mwh, colour) for (label, mwh), colour in layers]
        return Chart("Energy by kind", "Each day's generation.", traces, self._axes("MWh", barmode="stack"))

    def uplift(self) -> Chart:
        columns = {"make-whole": "make_whole", "LOC": "loc"}
        columns |= {"forward LOC": "forward_loc"} if self.has_realtime and self.days["forward_loc"].sum() else {}
        traces = [self._line(name, columns[name], colour) for name, colour in zip(columns, COLOURS[2:], strict=False)]
        note = "Make-whole covers a unit's loss over a day. LOC, the lost opportunity cost, is the gain from deviating."
        return Chart("Uplift", note, traces, self._axes("$"))

    def penalties(self) -> Chart:
        if not self.days["violations"].sum():
            return Chart("Violations", "None: all load was served, and every limit and target was met.")
        note = "What each day's violations cost at the case's penalties. The violations table names each."
        return Chart("Violations", note, [self._bars("penalties", self.days["penalty_cost"], RED)], self._axes("$"))

    def worst(self) -> TextTable:
        columns = {"penalties, $": "penalty_cost", "violations": "violations", "unserved MWh": "unserved_mwh"}
        columns |= {"cost, $": "cost", "mean price": "mean_price", "highest price": "lmp_max"}
        columns |= {"make-whole, $": "make_whole", "LOC, $": "loc"}
        columns = {label: name for label, name in columns.items() if self.days[name].is_not_null().any()}
        ranked = self.days.drop_nulls("cost").sort("penalty_cost", "cost", descending=True, maintain_order=True)
        rows = [
            [
                self._label(row),
                *(
                    "–" if row[name] is None else number(row[name], 2 if name in DECIMAL else 0)
                    for name in columns.values()
                ),
            ]
            for row in ranked.head(WORST_DAYS).iter_rows(named=True)
        ]
        return TextTable("The worst days", ["day", *columns], rows, "By penalties, and then by cost.")

    def viewer(self) -> dict[str, Any] | None:
        """What the page needs to draw any one day."""
        if not self.has_detail:
            return None
        profiles, request = self.profiles, self.folder.request
        colours = [*colours_of(profiles.energy), STORAGE_COLOUR, LOAD_COLOUR]
        layers = zip([*profiles.energy, STORAGE, LOAD], profiles.output.T, colours, strict=True)
        days = [request.chain.day(day) for day in self.days["day"]]
        return {
            "hours": request.case.interval_minutes / 60,
            "days": [
                [day.first, day.stop, self._label(row), time_axis(request.case, day.first, day.stop)]
                for day, row in zip(days, self.days.rows(named=True), strict=True)
            ],
            "prices": {
                "step": profiles.price_step,
                "lines": [
                    {"name": name, "y": _short(values), "colour": COLOURS[name == "forward"]}
                    for name, values in profiles.prices.items()
                ],
            },
            "output": {
                "step": profiles.output_step,
                "lines": [
                    {"name": text(name), "y": _short(values), "colour": colour}
                    for name, values, colour in layers
                    if np.nan_to_num(values).any() or name == LOAD
                ],
            },
        }

    @staticmethod
    def _label(row: dict[str, Any]) -> str:
        return f"{row['day']}" + (
            f" ({row['time'][:16].replace('T', ' ').removesuffix(' 00:00')})" if "time" in row else ""
        )

    def _lines(self, title: str, note: str, column: str, unit: str) -> Chart:
        realtime = [self._line("real time", column, COLOURS[0])] if self.has_realtime else []
        return Chart(title, note, [*realtime, self._line("forward", f"forward_{column}", COLOURS[1])], self._axes(unit))

    def _line(self, name: str, column: str, colour: str) -> Trace:
        mode = "lines+markers" if len(self.x) <= FEW_DAYS else "lines"
        return line(name, [], self.days[column], colour, mode=mode) | {"x": self.x}

    def _bars(self, name: str, values: Floats | pl.Series, colour: str) -> Trace:
        return {"type": "bar", "name": text(name), "x": self.x, "y": numbers(values), "marker": {"color": colour}}

    def _axes(self, unit: str, **more: Any) -> dict[str, Any]:
        ticks = {"tickvals": self.x} if len(self.x) <= FEW_DAYS else {}
        side = ticks | ({"type": "date", "tickformat": "%-d %b", "hoverformat": "%-d %b %Y"} if self.is_dated else {})
        layout = axes("" if self.is_dated else "day", unit, xaxis=side, yaxis={"rangemode": "tozero"}, **more)
        gap = 0.2 if len(self.x) <= 60 else 0.0
        return layout | {"showlegend": True, "bargap": gap, "meta": {"is_by_day": True}}


def _duration(name: str, values: Floats, colour: str) -> Trace:
    shares = np.linspace(0, 100, DURATION_POINTS + 1)
    return line(name, shares, np.nanpercentile(values, 100 - shares), colour)


def _short(values: Floats) -> list[float | None]:
    """To four or five figures, and with no decimal point in a whole number."""
    rounded = np.where(abs(values) < 1000, values.round(2), values.round()).tolist()
    return [None if np.isnan(value) else _plain(value) for value in rounded]


def _plain(value: float) -> float:
    return int(value) if value.is_integer() else value
