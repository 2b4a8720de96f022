"""Results in the forms that commands print. Users' text is printed as text, never as markup."""

import io
import json
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from clearing.terminal import printable, say, write_line


def say_json(value: Any, indent: int | None = 1) -> bool:
    """False if nobody reads it."""
    return write_line(json.dumps(value, indent=indent), sys.stdout)


def say_facts(facts: dict[str, str]) -> None:
    width = max(map(len, facts))
    for name, value in facts.items():
        say(f"{name:<{width}}  {value}")


def say_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> None:
    """No cell is ever cut or wrapped, however narrow the terminal."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(
        box=box.SIMPLE_HEAD if "utf" in (sys.stdout.encoding or "").lower() else box.ASCII,
        pad_edge=False,
        show_edge=False,
        padding=(0, 1, 0, 0),
    )
    for index, name in enumerate(header):
        table.add_column(Text(name), justify="left" if index < text_columns else "right", no_wrap=True)
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    if title:
        say(f"\n{title}")
    text = io.StringIO()
    Console(file=text, width=400, force_terminal=sys.stdout.isatty()).print(table)
    write_line(text.getvalue().removesuffix("\n"), sys.stdout)
