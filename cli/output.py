"""Results in the forms that commands print. Users' text is printed as text, never as markup."""

import io
import json
import math
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from clearing.terminal import printable, say, width, wrapped, write_line

if TYPE_CHECKING:
    from clearing.results.text import TextTable

GAP = 2  # between columns
NARROWEST_TEXT = 8


def say_json(value: Any, indent: int | None = 1) -> bool:
    """False if nobody reads it."""
    return write_line(json.dumps(value, indent=indent), sys.stdout)


def say_prose(text: str) -> None:
    say(wrapped(printable(text), "  "))


def say_facts(facts: dict[str, str]) -> None:
    margin = " " * (max(map(len, facts)) + GAP)
    for name, value in facts.items():
        say(wrapped(printable(f"{name:<{len(margin)}}{value}"), margin))


def say_tables(tables: "Iterable[TextTable]") -> None:
    for table in tables:
        say_table(
            f"{table.title}. {table.note}" if table.note else table.title, table.header, table.rows, table.text_columns
        )


def say_table(title: str, header: list[str], rows: list[list[str]], text_columns: int = 1) -> None:
    """No number is ever cut or wrapped. A table that is too wide comes in parts, each with the columns of text."""
    if title:
        say()
        say_prose(title)
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, [*label.split(), *(row[at] for row in cells)])) for at, label in enumerate(header)]
    for number, part in enumerate(_parts(widths, text_columns)):
        if number:
            say()
        _print(header, cells, {at: widths[at] for at in part}, text_columns)


def _parts(widths: list[int], text_columns: int) -> list[list[int]]:
    """The columns of each: as few parts as fit, and about as many columns in all."""
    texts, numbers = list(range(text_columns)), list(range(text_columns, len(widths)))
    parts = [texts]
    for count in range(1, len(numbers) + 1):
        size = math.ceil(len(numbers) / count)
        parts = [texts + numbers[first : first + size] for first in range(0, len(numbers), size)]
        if all(sum(widths[at] + GAP for at in part) - GAP <= width() for part in parts):
            break
    return parts


def _print(header: list[str], rows: list[list[str]], widths: dict[int, int], text_columns: int) -> None:
    """Where even these columns are too wide, the second is wrapped."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    spare = width() - sum(widths.values()) - GAP * (len(widths) - 1)
    if spare < 0 and text_columns > 1:
        widths[1] = max(widths[1] + spare, min(widths[1], NARROWEST_TEXT))
    for at in sorted(widths, key=lambda at: len(header[at]) - widths[at]):
        if 0 < (wanted := len(header[at]) - widths[at]) <= spare:
            widths[at], spare = widths[at] + wanted, spare - wanted
    is_unicode = "utf" in (sys.stdout.encoding or "").lower()
    table = Table(
        box=box.SIMPLE_HEAD if is_unicode else box.ASCII, pad_edge=False, show_edge=False, padding=(0, 1, 0, 0)
    )
    for at, size in widths.items():
        table.add_column(
            Text(header[at]), justify="left" if at < text_columns else "right", width=size, overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text(row[at]) for at in widths))
    text = io.StringIO()
    Console(file=text, width=1000, force_terminal=sys.stdout.isatty()).print(table)
    for line in text.getvalue().splitlines():
        write_line(line.rstrip(), sys.stdout)
