"""`import`: other tools' formats as case folders."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from clearing.errors import InputError
from clearing.terminal import say
from cli.parameters import Out, Overwrite

if TYPE_CHECKING:
    from clearing.files.settings import FileSettings
    from clearing.importers import Imported

app = typer.Typer(help="Write a case folder from another tool's files.", no_args_is_help=True)

Source = Annotated[Path, Argument(metavar="SOURCE")]
Losses = Annotated[bool, Option("--losses", help="Let the resistances cause losses.")]
Contingencies = Annotated[bool, Option("--contingencies", help="Secure the dispatch against the loss of any one line.")]
Commit = Annotated[bool, Option("--commit", help="Let the market decide which thermal units run.")]
PANEL = "Ambiguous files (the settings files.decimal, files.date_order and files.encoding)"
Decimal = Annotated[str | None, Option(metavar="MARK", help="The decimal mark: . or ,", rich_help_panel=PANEL)]
DateOrder = Annotated[str | None, Option(metavar="ORDER", help="dmy or mdy.", rich_help_panel=PANEL)]
Encoding = Annotated[str | None, Option(metavar="NAME", help="A code page, such as cp1250.", rich_help_panel=PANEL)]


@app.command()
def matpower(
    source: Source,
    out: Out,
    blocks: Annotated[int, Option(metavar="N", min=1, max=1000, help="Offer blocks for each polynomial cost.")] = 10,
    profile: Annotated[Path | None, Option(metavar="FILE", help="A load shape that makes a day of the case.")] = None,
    interval_minutes: Annotated[
        float | None, Option(metavar="MINUTES", min=0.1, help="Default: as the profile suggests, else 60.")
    ] = None,
    losses: Losses = False,
    contingencies: Contingencies = False,
    overwrite: Overwrite = False,
    decimal: Decimal = None,
    date_order: DateOrder = None,
    encoding: Encoding = None,
) -> None:
    """A MATPOWER .m file. Nothing in it is executed."""
    from clearing.importers.grid import GridChoice
    from clearing.importers.matpower import import_matpower

    settings, grid = _settings(decimal, date_order, encoding), GridChoice(losses, contingencies)
    _write(import_matpower(source, blocks, profile, interval_minutes, settings, grid), out, overwrite)


@app.command("rts-gmlc")
def rts_gmlc(
    source: Source,
    out: Out,
    day: Annotated[
        list[datetime] | None,
        Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="The first day. Default: the first in the data."),
    ] = None,
    days: Annotated[int | None, Option(metavar="N", min=1, help="Make a case of so many market days in a row.")] = None,
    look_ahead_hours: Annotated[
        float | None, Option(metavar="HOURS", min=0, help="With --days: how far each sees past its end. Default: 24.")
    ] = None,
    commitment: Annotated[Path | None, Option(metavar="FILE", help="Each thermal unit's 0 or 1, by hour.")] = None,
    commit: Commit = False,
    losses: Losses = False,
    contingencies: Contingencies = False,
    overwrite: Overwrite = False,
    decimal: Decimal = None,
    date_order: DateOrder = None,
    encoding: Encoding = None,
) -> None:
    """One day or many, from a folder in the format of RTS-GMLC and Prescient."""
    from clearing.importers.grid import GridChoice
    from clearing.importers.rts_gmlc import import_rts_gmlc

    settings, grid = _settings(decimal, date_order, encoding), GridChoice(losses, contingencies)
    if day and len(day) > 1:
        raise InputError(f"--day: is given {len(day)} times; for days in a row, give the first and add --days N")
    first = day[0].date() if day else None
    _write(import_rts_gmlc(source, first, commitment, settings, grid, commit, days, look_ahead_hours), out, overwrite)


@app.command("pglib-uc")
def pglib_uc(source: Source, out: Out, commit: Commit = False, overwrite: Overwrite = False) -> None:
    """A PGLib-UC .json file."""
    from clearing.importers.pglib_uc import import_pglib_uc

    _write(import_pglib_uc(source, commit), out, overwrite)


def _settings(decimal: str | None, date_order: str | None, encoding: str | None) -> "FileSettings":
    from clearing.case.records import validated
    from clearing.files.settings import FileSettings

    problems: list[str] = []
    settings = validated(
        FileSettings, {"decimal": decimal, "date_order": date_order, "encoding": encoding}, "option", problems
    )
    if settings is None:
        raise InputError(*problems)
    return settings


def _write(imported: "Imported", out: Path, overwrite: bool) -> None:
    imported.write(out, overwrite)
    for note in imported.notes:
        say(note)
    say(f"Wrote {out}; clear it with: clearing run {out} --out RESULTS")
