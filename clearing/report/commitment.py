"""Who ran when, and who needed uplift."""

import numpy as np
import polars as pl

from clearing.arrays import Mask, any_in_row
from clearing.case.case import Case
from clearing.report.charts import COLOURS, RED, Chart, Trace, axes, numbers, over_time, text

MOST_UNITS = 40
LEADERS = 10
ROW_PIXELS = 17


def who_ran_when(case: Case, forward: pl.DataFrame, realtime: pl.DataFrame | None) -> Chart:
    """The units that switch come first, and of those the largest."""
    title, units, hours = "Who ran when", case.committable, case.interval_minutes / 60
    planned = forward["online"].to_numpy().reshape(-1, len(units)) > 0
    ran = planned.copy()
    if realtime is not None:
        done = realtime["online"].to_numpy().reshape(-1, len(units)) > 0
        ran[: len(done)] = done
    either = planned | ran
    used, sizes = np.flatnonzero(either.any(axis=0)), np.array([unit.max_mw or 0 for unit in units])
    if not len(used):
        return Chart(title, "No committable unit ran.")
    shown = used[np.lexsort((-sizes[used], ~any_in_row(~(planned & ran).T)[used]))][:MOST_UNITS]
    shown = shown[np.argsort(-either.sum(axis=0)[shown], kind="stable")]
    layers = [
        ("committed in the forward market", planned & ran, COLOURS[0]),
        ("added in real time", ran & ~planned, COLOURS[1]),
        ("committed, but out", planned & ~ran, RED),
    ]
    names = [text(units[g].name) for g in shown]
    traces = [
        _spells(name, mask[:, shown], names, hours, colour) for name, mask, colour in layers if mask[:, shown].any()
    ]
    side = {"tickvals": list(range(len(shown))), "ticktext": names, "range": [max(len(shown), 4) - 0.5, -0.5]}
    layout = over_time(
        "",
        xaxis={"range": [0, case.intervals * hours]},
        yaxis=side | {"showgrid": False, "zeroline": False},
        barmode="overlay",
        showlegend=True,
        hovermode="closest",
        height=max(310, 90 + ROW_PIXELS * len(shown)),
    )
    note = f"{len(used):,} of {len(units):,} committable units ran."
    if len(shown) < len(used):
        note += f" Shown are {len(shown)}: the largest of those that switch."
    return Chart(
        title,
        note,
        traces,
        layout,
    )


def _spells(name: str, mask: Mask, units: list[str], hours: float, colour: str) -> Trace:
    unit, edge = np.nonzero(np.diff(mask.T, axis=1, prepend=False, append=False))
    return {
        "type": "bar",
        "orientation": "h",
        "name": name,
        "y": unit[::2].tolist(),
        "base": numbers(edge[::2] * hours),
        "x": numbers((edge[1::2] - edge[::2]) * hours),
        "width": 0.7,
        "marker": {"color": colour},
        "customdata": [units[g] for g in unit[::2]],
        "hovertemplate": "%{customdata}: until %{x}<extra></extra>",
    }


def uplift(forward: pl.DataFrame, whole_day: pl.DataFrame | None, pricing: str) -> Chart:
    """From the forward market's settlement, and that of both markets."""
    title = "Who needed uplift"
    amounts = {"forward make-whole": forward["make_whole"], "forward LOC": forward["loc"]}
    if whole_day is not None:
        amounts["make-whole after real time"] = whole_day["make_whole"]
    largest = np.max([values.to_numpy() for values in amounts.values()], axis=0)
    shown = [index for index in np.argsort(-largest, kind="stable")[:LEADERS].tolist() if largest[index] > 0.005]
    if not shown:
        return Chart(title, "No resource: the prices cover every cost, and none would rather run otherwise.")
    names, places = [text(name) for name in forward["resource"].gather(shown)], list(range(len(shown)))
    traces = [
        {
            "type": "bar",
            "orientation": "h",
            "name": name,
            "x": numbers(values.gather(shown)),
            "y": places,
            "marker": {"color": colour},
            "customdata": names,
            "hovertemplate": "%{customdata}: %{x:,.2f}<extra></extra>",
        }
        for (name, values), colour in zip(amounts.items(), (COLOURS[0], COLOURS[4], COLOURS[1]), strict=False)
    ]
    side = {"tickvals": places, "ticktext": names, "range": [max(len(shown), 4) - 0.5, -0.5], "showgrid": False}
    note = f"At {pricing} prices. Make-whole covers a loss; LOC is what its own commitment would have earned besides."
    layout = axes("$", "", yaxis=side | {"zeroline": False}, showlegend=True, hovermode="closest")
    return Chart(title, note, traces, layout | {"height": max(310, 90 + 2 * ROW_PIXELS * len(shown))})
