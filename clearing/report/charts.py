"""Plotly figures as plain data. Plotly reads its labels as HTML, so every user's name goes through `text`."""

import html
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any

import numpy as np

COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#8064a2", "#b5a800", "#7f5539", "#6c757d")
GREY, RED = "#6c757d", "#c1121f"
LONGEST_LABEL = 36

Trace = dict[str, Any]


@dataclass(frozen=True)
class Chart:
    """With no traces, only the title and the note are shown."""

    title: str
    note: str
    traces: list[Trace] = field(default_factory=list)
    layout: dict[str, Any] = field(default_factory=dict)


def text(name: str) -> str:
    short = name if len(name) <= LONGEST_LABEL else f"{name[:20]}…{name[-15:]}"
    return html.escape(short, quote=False)


def numbers(values: Iterable[Any]) -> list[float | None]:
    return [None if np.isnan(value) else float(f"{value:.7g}") for value in np.array(list(values), dtype=float)]


def axes(x: str, y: str, **more: Any) -> dict[str, Any]:
    layout: dict[str, Any] = {"xaxis": {"title": {"text": x}}, "yaxis": {"title": {"text": y}}}
    for name, settings in more.items():
        layout[name] = layout[name] | settings if name in layout else settings
    return layout


def over_time(unit: str, **more: Any) -> dict[str, Any]:
    """The axes of a chart whose x is hours from the start. The page turns those into clock time."""
    return axes("", unit, meta={"is_timed": True}, **more)


def steps(name: str, values: Iterable[Any], hours: float, colour: str, dash: str = "solid") -> Trace:
    """One value for each interval of so many `hours`."""
    levels = list(values)
    return line(name, np.arange(len(levels) + 1) * hours, levels + levels[-1:], colour, dash, "hv")


def line(
    name: str, x: Iterable[Any], y: Iterable[Any], colour: str, dash: str = "solid", shape: str = "linear", **more: Any
) -> Trace:
    style = {"color": colour, "dash": dash, "shape": shape, "width": 1.8}
    return {
        "type": "scatter",
        "mode": "lines",
        "name": text(name),
        "x": numbers(x),
        "y": numbers(y),
        "line": style,
    } | more


def ranking(title: str, note: str, names: list[str], values: Iterable[float], details: Sequence[str] = ()) -> Chart:
    """Horizontal bars of dollars, the first at the top. Each states its amount, since one may dwarf the rest."""
    places = list(range(len(names)))
    labels = [
        f"{text(name)}<br>{text(detail)}" if detail else text(name)
        for name, detail in zip_longest(names, details, fillvalue="")
    ]
    bars: Trace = {
        "type": "bar",
        "orientation": "h",
        "x": [round(value, 2) for value in values],
        "y": places,
        "marker": {"color": COLOURS[0]},
    }
    bars |= {"customdata": labels, "hovertemplate": "%{customdata}: %{x:,.2f}<extra></extra>"}
    bars |= {"texttemplate": "%{x:$,.2f}", "textposition": "auto", "textangle": 0, "cliponaxis": False}
    side = {
        "tickvals": places,
        "ticktext": labels,
        "range": [max(len(names), 4) - 0.5, -0.5],
        "showgrid": False,
        "zeroline": False,
    }
    height = max(310, 60 + 36 * len(details))
    return Chart(title, note, [bars], axes("$", "", yaxis=side, showlegend=False, hovermode="closest", height=height))
