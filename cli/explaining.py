"""`explain`."""

from typing import Annotated, Any

from typer import Option

from clearing.terminal import say
from cli.output import say_json
from cli.parameters import FolderArgument, Json

PANEL = "Which result (default: the first)"


def _which(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel=PANEL)


def explain(
    folder: FolderArgument,
    bus: Annotated[str | None, Option(metavar="NAME", help="What makes up its price.")] = None,
    interval: Annotated[
        str | None, Option(metavar="WHEN", help="A number or a clock time. Default: that of the bus's highest price.")
    ] = None,
    resource: Annotated[str | None, Option(metavar="NAME", help="What it earned, and why it ran as it did.")] = None,
    line: Annotated[str | None, Option(metavar="NAME", help="When it bound, and what it cost.")] = None,
    constraint: Annotated[str | None, Option(metavar="NAME", help="What it was worth, and who paid.")] = None,
    forward: Annotated[bool, Option("--forward", help="Explain the forward market, not real time.")] = False,
    as_json: Json = False,
    scenario: Annotated[str | None, _which("NAME", "Of a sweep.")] = None,
    method: Annotated[str | None, _which("M", "Of a run with several.")] = None,
    window: Annotated[int | None, _which("N", "Of a run with several.")] = None,
    day: Annotated[int | None, _which("N", "For a resource, in a run of many days. Default: its worst.")] = None,
) -> None:
    """Say why a price, a resource's dispatch, or the rent of a line or a constraint is what it is."""
    from clearing.api import load_results

    which: dict[str, Any] = {"scenario": scenario, "method": method, "window": window, "day": day}
    found = load_results(folder).explain(
        bus=bus, interval=interval, resource=resource, line=line, constraint=constraint, forward=forward, **which
    )
    if as_json:
        say_json(found)
    else:
        say(str(found))
