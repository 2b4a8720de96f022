"""Contingencies: sets of lines whose loss the dispatch must survive. Their algebra is in `clearing.grid`."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from clearing.resources.fields import Element, Name, about
from clearing.resources.kind import Columns, Kind, Reference

EVERY_LINE = "lines"  # in place of the table: one contingency for each line, under that line's name


class Contingency(Element):
    """Lines that may be lost together."""

    lines: Annotated[list[Name], Field(min_length=1)] = about("Names of the lines that it takes out")


class Contingencies(Kind[Contingency]):
    table, model, namespace = "contingencies", Contingency, "contingencies"

    @classmethod
    def faults(cls, element: Contingency, forecast: Columns, actual: Columns) -> Iterator[str]:
        if len(set(element.lines)) < len(element.lines):
            yield "lines: names a line twice"

    @classmethod
    def references(cls, element: Contingency) -> Iterator[Reference]:
        return (("lines", name, "line", ("lines",)) for name in element.lines)
