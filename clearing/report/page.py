"""The report: one HTML file that needs no network."""

import json
from html import escape
from importlib.metadata import distribution
from pathlib import Path
from string import Template
from typing import Any

from clearing.report.charts import Chart
from clearing.report.day import DayCharts
from clearing.report.days import DaysCharts
from clearing.report.study import study_charts
from clearing.results.reading import ResultFolder
from clearing.results.text import TextTable, comparison_tables, headline, verdict

SHOWN_FAILURES = 50
ONE_DAY = """<h2 id="one-day">One day</h2>
<p><label>Day <select id="day"></select></label> Or click a day in a chart or in the table.
<code>clearing report DIR --day N</code> writes a day's full report.</p>
<div class="grid one-day">
<section><h3>Prices</h3><p>The energy price: the mean LMP, weighted by load.</p><div id="day-prices"></div></section>
<section><h3>Dispatch by kind</h3><p>Storage is below zero while it charges.</p><div id="day-output"></div></section>
</div>"""


def write_report(folder: ResultFolder, name: str = "report.html") -> Path:
    summary, request = folder.summary, folder.request
    results, charts = summary["results"], list[Chart]()

    def grid(more: list[Chart]) -> str:
        first = len(charts)
        charts.extend(more)
        return f'<div class="grid">{"".join(_card(chart, number) for number, chart in enumerate(more, first))}</div>'

    facts = headline(summary, request) | verdict(summary["comparison"])
    cells = (f"<div><dt>{escape(label)}</dt><dd>{escape(value)}</dd></div>" for label, value in facts.items())
    body = [f"<dl>{''.join(cells)}</dl>"]
    if warnings := summary.get("warnings"):
        items = "".join(f"<li>{escape(warning[0].upper() + warning[1:])}.</li>" for warning in warnings)
        body += [f"<section><h3>Warnings</h3><ul>{items}</ul></section>"]
    if failures := summary["failures"]:
        items = "".join(f"<li>{escape(failure['error'])}</li>" for failure in failures[:SHOWN_FAILURES])
        body += [f"<h2>Failed jobs: {len(failures):,}</h2><ul>{items}</ul>"]
    if summary["comparison"]:
        body += ["<h2>Comparison</h2>", grid(study_charts(summary, request.case))]
        body += map(_table, comparison_tables(summary["comparison"]))
    viewer = None
    if request.case.is_chained:
        result = results[0] if results else None
        days, heading = DaysCharts(folder, result), _whose_days(result, bool(request.options.scenarios))
        body += [f"<h2>The days {escape(heading)}</h2>", grid(days.all()), _table(days.worst(), "worst-days")]
        body += [ONE_DAY] * bool(viewer := days.viewer())
    elif results and not request.options.scenarios:
        body += [f"<h2>The day under {escape(results[0]['method'])}, window {results[0]['window']}</h2>"]
        body += [grid(DayCharts(folder, results[0]).all())]
    elif request.options.forward_only:
        body += ["<h2>The forward market</h2>", grid(DayCharts(folder, None).all())]

    # Importing plotly would cost more time than the rest of the report; only its JavaScript is needed.
    library = Path(str(distribution("plotly").locate_file("plotly/package_data/plotly.min.js")))
    page = Template(Path(__file__).with_name("page.html").read_text(encoding="utf-8")).substitute(
        title=escape(request.case.name),
        run=escape(summary["run"]),
        body="\n".join(body),
        figures=_as_data([{"data": chart.traces, "layout": chart.layout} for chart in charts]),
        days=_as_data(viewer),
        plotly=library.read_text(encoding="utf-8"),
    )
    path = folder.path / name
    partial = path.with_name(f".{name}.partial")
    try:
        partial.write_text(page, encoding="utf-8")
        return partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _whose_days(result: dict[str, Any] | None, is_sweep: bool) -> str:
    if result is None:
        return "in the forward market"
    scenario = f", scenario {result['scenario']}" if is_sweep else ""
    return f"under {result['method']}, window {result['window']}{scenario}"


def _as_data(value: object) -> str:
    return json.dumps(value, separators=(",", ":")).replace("<", "\\u003c")


def _card(chart: Chart, number: int) -> str:
    plot = f'<div class="plot" data-figure="{number}"></div>' if chart.traces else ""
    return f"<section><h3>{escape(chart.title)}</h3><p>{escape(chart.note)}</p>{plot}</section>"


def _table(table: TextTable, role: str = "") -> str:
    head = "".join(f"<th>{escape(cell)}</th>" for cell in table.header)
    rows = "".join(f"<tr>{''.join(f'<td>{escape(cell)}</td>' for cell in row)}</tr>" for row in table.rows)
    return f'<section class="table {role}"><h3>{escape(table.title)}</h3><table><tr>{head}</tr>{rows}</table></section>'
