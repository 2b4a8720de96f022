"""The body of a comparison's report: what changed, for whom, and a curve for each value that was varied."""

from collections import defaultdict
from collections.abc import Iterable

from clearing.report import markup
from clearing.report.charts import COLOURS, GREY, RED, Chart, Trace, axes, line, numbers, ranking, text
from clearing.report.fuels import FUELS, OTHER_COLOURS, STORAGE_COLOUR, fuel_of
from clearing.report.page import Page
from clearing.results.measures import MEASURES
from clearing.results.paired_text import Line, Paired, cell, varied_in
from clearing.results.samples import Key
from clearing.results.text import TextTable

MOST_BARS, MOST_RANKINGS, LEADERS, MOST_COLUMNS = 30, 6, 10, 12
CHARTED = ("cost", "mean_price", "co2_t", "curtailed_mwh", "unserved_mwh")


def comparison_page(paired: Paired, title: str, notes: list[str]) -> Page:
    page = Page(title, "Clearing, a comparison")
    if notes:
        page.add(markup.prose("Warnings", ["\n".join(f"- {note}" for note in notes)]))
    page.add(*map(markup.table, paired.short_table()))
    page.add_charts("Curves", _curves(paired))
    add_differences(page, paired)
    return page


def add_differences(page: Page, paired: Paired) -> None:
    others = [each for each in paired.lines if not each.is_reference]
    page.add_charts("What changed", [_bars(others, name) for name in paired.shown(CHARTED)] if others else [])
    if zones := paired.elements("mean_price"):
        page.add_charts("Prices by zone", [_zone_prices(paired, zones)])
        page.add(markup.table(_by_element(paired, "Mean price by zone, $/MWh", "mean_price")))
    if paired.elements("group_profit"):
        page.add(markup.heading("Who gains, and who pays"))
        titles = {"group_profit": "Profit after uplift and reserves, $", "owner_profit": "The same by owner, $"}
        page.add(*(markup.table(_by_element(paired, titles[name], name)) for name in titles if paired.elements(name)))
        page.add_charts("", [_gains(each) for each in others[:MOST_RANKINGS]])
    if paired.elements("output_mwh"):
        page.add_charts("Output by kind", [_output(paired, others)] if others else [])
        page.add(markup.table(_by_element(paired, "Output, MWh", "output_mwh")))
    page.add(markup.table(_upright(paired.every_measure())))


def _bars(lines: list[Line], name: str) -> Chart:
    shown, measure = lines[:MOST_BARS], MEASURES[name]
    is_doubtful = [each.get("within_gap", name) for each in shown]
    bars: Trace = {
        **{"type": "bar", "orientation": "h", "y": list(range(len(shown)))},
        "x": numbers(each.get("difference", name) for each in shown),
        "error_x": _whiskers(shown, (name, None)) | {"color": "#1d2733"},
        "marker": {"color": [GREY if each else COLOURS[0] for each in is_doubtful]},
        "hovertext": [f"{text(each.label)}: {cell(each, (name, None))}" for each in shown],
        "hoverinfo": "text",
    }
    note = "The difference from the first." + _cut(lines, MOST_BARS)
    if any(each.get("standard_error", name) for each in shown):
        note += " A whisker is one standard error."
    if any(is_doubtful):
        note += " A grey one lies within the commitments' gaps."
    return Chart(_title(measure.label), note, [bars], _by_line(shown, measure.unit, showlegend=False))


def _whiskers(lines: Iterable[Line], measure: Key) -> dict[str, object]:
    errors = [each.get("standard_error", *measure) for each in lines]
    return {"array": numbers(errors), "visible": any(errors)}


def _zone_prices(paired: Paired, zones: list[str]) -> Chart:
    traces = [
        {"type": "bar", "name": text(each.label), "marker": {"color": colour}, "x": list(range(len(zones)))}
        | {"y": numbers(each.get("mean", "mean_price", zone) for zone in zones)}
        for each, colour in zip(paired.lines, COLOURS, strict=False)
    ]
    names = {"tickvals": list(range(len(zones))), "ticktext": list(map(text, zones))}
    note = "What each zone's load would pay at its own buses." + _cut(paired.lines, len(COLOURS))
    return Chart("Mean price", note, traces, axes("zone", "$/MWh", xaxis=names, showlegend=True, hovermode="closest"))


def _gains(own: Line) -> Chart:
    changes = dict(own.rows.filter(measure="net_profit")["element", "difference"].drop_nulls().iter_rows())
    largest = sorted((name for name in changes if abs(changes[name]) >= 0.005), key=lambda name: -abs(changes[name]))
    if not largest:
        return Chart(own.label, "Nobody gains or pays.")
    names = sorted(largest[:LEADERS], key=lambda name: -changes[name])
    note = "The change in each one's profit, after uplift and reserves."
    if len(largest) > LEADERS:
        note += f" These are the largest {LEADERS} of {len(largest):,}."
    chart = ranking(own.label, note, list(map(str, names)), [changes[name] for name in names])
    chart.traces[0]["marker"] = {"color": [COLOURS[0] if changes[name] > 0 else RED for name in names]}
    return chart


def _output(paired: Paired, lines: list[Line]) -> Chart:
    shown, changes = lines[:MOST_BARS], defaultdict[str, list[str]](list)
    for kind in paired.elements("output_mwh"):
        if any(abs(each.get("difference", "output_mwh", kind) or 0) > 1e-3 for each in shown):
            changes[fuel_of(kind)].append(kind)
    known = {"storage": STORAGE_COLOUR} | {fuel: colour for fuel, (_, colour) in FUELS.items()}
    traces = [
        {"type": "bar", "orientation": "h", "name": text(fuel), "y": list(range(len(shown)))}
        | {"x": numbers(sum(each.get("difference", "output_mwh", kind) or 0 for kind in kinds) for each in shown)}
        | {"marker": {"color": known.get(fuel, OTHER_COLOURS[place % len(OTHER_COLOURS)])}}
        for place, (fuel, kinds) in enumerate(changes.items())
    ]
    note = "What runs more, and what runs less. Storage counts by its net output." + _cut(lines, MOST_BARS)
    layout = _by_line(shown, "MWh", barmode="relative", showlegend=True)
    return Chart("Change in output", note if traces else "No kind's output changed.", traces, layout)


def _curves(paired: Paired) -> list[Chart]:
    varied = {each.label: varied_in(each.variant) for each in paired.lines}
    measures: list[Key] = [("profit", name) for name in paired.watched]
    measures += [(name, None) for name in paired.shown(CHARTED)]
    charts = []
    for key in dict.fromkeys(key for own in varied.values() for key in own):
        points = defaultdict[str, list[tuple[float, Line]]](list)  # by all else that differs
        for each in paired.lines:
            if (value := _as_number(varied[each.label].get(key))) is not None:
                others = [f"{name}={own}" for name, own in varied[each.label].items() if name != key]
                points[", ".join(filter(None, [*others, each.design]))].append((value, each))
        if any(len(own) > 1 for own in points.values()):
            charts += [_curve(key, measure, points, paired.lines[0]) for measure in measures]
    return charts


def _curve(key: str, measure: Key, points: dict[str, list[tuple[float, Line]]], reference: Line) -> Chart:
    traces, about = [], MEASURES[measure[0]]
    for (name, own), colour in zip(points.items(), COLOURS, strict=False):
        x, lines = zip(*sorted(own, key=lambda point: point[0]), strict=True)
        means = [each.get("mean", *measure) for each in lines]
        traces.append(
            line(name or about.label, x, means, colour, mode="lines+markers", error_y=_whiskers(lines, measure))
        )
    if (own_mean := reference.get("mean", *measure)) is not None and key not in varied_in(reference.variant):
        ends = [bound(x for own in points.values() for x, _ in own) for bound in (min, max)]
        traces.append(line(reference.label, ends, [own_mean] * 2, GREY, "dash"))
    title = f"Profit of {measure[1]}" if measure[1] else _title(about.label)
    has_errors = any(each.get("standard_error", *measure) for own in points.values() for _, each in own)
    note = "A whisker is one standard error of the difference from the first." if has_errors else ""
    layout = axes(text(key), about.unit, showlegend=True, meta={"keeps_spikes": True})
    return Chart(f"{title} by {key}", note + _cut(list(points), len(COLOURS)), traces, layout)


def _by_element(paired: Paired, title: str, measure: str) -> TextTable:
    return _upright(paired.differences(title, {element: (measure, element) for element in paired.elements(measure)}))


def _upright(table: TextTable) -> TextTable:
    """Where there are few variants, each gets a column."""
    if len(table.rows) > min(len(table.header), MOST_COLUMNS):
        return table
    header, *rows = map(list, zip(["", *table.header[1:]], *table.rows, strict=True))
    return TextTable(table.title, header, rows, table.note)


def _by_line(lines: list[Line], unit: str, **more: object) -> dict[str, object]:
    side = {"tickvals": list(range(len(lines))), "ticktext": [text(each.label) for each in lines]}
    side_up = {"range": [max(len(lines), 3) - 0.5, -0.5], "showgrid": False, "zeroline": False}
    return axes(unit, "", yaxis=side | side_up, hovermode="closest", height=max(220, 90 + 24 * len(lines)), **more)


def _cut(items: list[Line] | list[str], most: int) -> str:
    return f" These are the first {most} of {len(items):,}." if len(items) > most else ""


def _title(label: str) -> str:
    return label[0].upper() + label[1:]


def _as_number(value: str | None) -> float | None:
    try:
        return None if value is None else float(value)
    except ValueError:
        return None
