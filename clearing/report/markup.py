"""The parts of the page, as HTML. Every text is escaped here."""

import json
from collections.abc import Iterable
from html import escape

from clearing.report.charts import Chart
from clearing.results.text import TextTable


def heading(text: str) -> str:
    return f"<h2>{escape(text)}</h2>"


def grid(sections: Iterable[str]) -> str:
    return f'<div class="grid">{"".join(sections)}</div>'


def facts(named: dict[str, str]) -> str:
    cells = (f"<div><dt>{escape(label)}</dt><dd>{escape(value)}</dd></div>" for label, value in named.items())
    return f"<dl>{''.join(cells)}</dl>"


def prose(title: str, paragraphs: Iterable[str]) -> str:
    """A line that starts with a dash is an item of a list."""
    parts = []
    for lines in (paragraph.split("\n") for paragraph in paragraphs):
        parts += [f"<p>{escape(line)}</p>" for line in lines if not line.startswith("- ")]
        items = "".join(f"<li>{escape(line[2:])}</li>" for line in lines if line.startswith("- "))
        if items:
            parts.append(f"<ul>{items}</ul>")
    return f'<section class="prose"><h3>{escape(title)}</h3>{"".join(parts)}</section>'


def card(chart: Chart, number: int) -> str:
    plot = f'<div class="plot" data-figure="{number}"></div>' if chart.traces else ""
    return f"<section><h3>{escape(chart.title)}</h3><p>{escape(chart.note)}</p>{plot}</section>"


def table(given: TextTable, role: str = "") -> str:
    def row(cells: list[str], tag: str) -> str:
        kinds = ["text"] * given.text_columns + ["number"] * (len(cells) - given.text_columns)
        parts = (f'<{tag} class="{kind}">{escape(cell)}</{tag}>' for kind, cell in zip(kinds, cells, strict=True))
        return f"<tr>{''.join(parts)}</tr>"

    rows = row(given.header, "th") + "".join(row(cells, "td") for cells in given.rows)
    top = f"<h3>{escape(given.title)}</h3><p>{escape(given.note)}</p>"
    roles = f"table {role} {'totalled' if given.has_total else ''}"
    return f'<section class="{roles}">{top}<div class="scrolls"><table>{rows}</table></div></section>'


def as_data(value: object) -> str:
    return json.dumps(value, separators=(",", ":")).replace("<", "\\u003c")
