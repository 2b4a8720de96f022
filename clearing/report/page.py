"""A page: one HTML file that needs no network."""

from html import escape
from importlib.metadata import distribution
from pathlib import Path
from string import Template
from typing import Any

from clearing.files.destination import replacing
from clearing.report import markup
from clearing.report.charts import Chart

SCRIPTS = ("draw.js", "days.js", "map.js", "explorer.js")


class Page:
    """Its scripts read its `data`."""

    def __init__(self, title: str, subtitle: str) -> None:
        self._title, self._subtitle, self._body = title, subtitle, list[str]()
        self.data: dict[str, Any] = {"figures": []}

    def add(self, *parts: str) -> None:
        """HTML, from `markup` or an asset."""
        self._body += parts

    def add_charts(self, heading: str, charts: list[Chart]) -> None:
        """With no chart, the heading is left out too."""
        first = len(self.data["figures"])
        self.data["figures"] += [{"data": chart.traces, "layout": chart.layout} for chart in charts]
        if charts:
            cards = markup.grid(markup.card(chart, number) for number, chart in enumerate(charts, first))
            self.add(markup.heading(heading) if heading else "", cards)

    def write(self, path: Path) -> Path:
        # Importing plotly would cost more time than the rest of the report; only its JavaScript is needed.
        library = Path(str(distribution("plotly").locate_file("plotly/package_data/plotly.min.js")))
        parts = {
            "title": escape(self._title),
            "subtitle": escape(self._subtitle),
            "style": asset("page.css"),
            "body": "\n".join(self._body),
            "data": markup.as_data(self.data),
            "script": "\n".join(map(asset, SCRIPTS)),
        }
        before, after = (Template(half).substitute(parts).encode() for half in asset("page.html").split("$plotly"))
        with replacing(path) as partial, partial.open("wb") as file:
            file.writelines([before, library.read_bytes(), after])
        return path


def asset(name: str) -> str:
    return (Path(__file__).with_name("assets") / name).read_text(encoding="utf-8")
