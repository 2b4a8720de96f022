"""`import`: other tools' formats as case folders."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from clearing.errors import InputError
from clearing.run import defaults
from clearing.terminal import as_argument, say
from cli.help import Command, Group
from cli.output import say_prose
from cli.parameters import Out, Overwrite

app = typer.Typer(help="Write a case folder from another tool's files.", no_args_is_help=True, cls=Group)

Source = Annotated[Path, Argument(metavar="SOURCE", help="What to import.")]
Losses = Annotated[bool, Option("--losses", help="Let the resistances cause losses.")]
Contingencies = Annotated[bool, Option("--contingencies", help="Secure the dispatch against the loss of any one line.")]
Commit = Annotated[bool, Option("--commit", help="Let the market decide which thermal units run.")]
Blocks = Annotated[int, Option(metavar="N", min=1, max=defaults.MOST_BLOCKS, help="Offer blocks for each curved cost.")]
Profile = Annotated[Path | None, Option(metavar="FILE", help="A load shape that makes a day of the case.")]
Minutes = Annotated[
    float | None,
    Option(metavar="MINUTES", min=defaults.LEAST_INTERVAL_MINUTES, help="Default: as the profile says, else 60."),
]
ProfileUnit = Annotated[
    defaults.ProfileUnit | None,
    Option(case_sensitive=False, help="For a profile whose header has no unit."),
]
PANEL = "Ambiguous files (these stand for the settings under files)"
Decimal = Annotated[str | None, Option(metavar="MARK", help="The decimal mark: . or ,", rich_help_panel=PANEL)]
DateOrder = Annotated[str | None, Option(metavar="ORDER", help="dmy or mdy.", rich_help_panel=PANEL)]
Encoding = Annotated[str | None, Option(metavar="NAME", help="A code page, such as cp1250.", rich_help_panel=PANEL)]
Stamps = Annotated[str | None, Option(metavar="END", help="beginning or ending.", rich_help_panel=PANEL)]
Timezone = Annotated[str | None, Option(metavar="ZONE", help="Of times that name none.", rich_help_panel=PANEL)]
SkipColumn = Annotated[list[str] | None, Option(metavar="HEADER", help="Do not read it.", rich_help_panel=PANEL)]
EveryRow = Annotated[bool, Option("--every-row", help="Read comments and totals as data.", rich_help_panel=PANEL)]


@app.command(cls=Command)
def matpower(
    source: Source,
    out: Out,
    blocks: Blocks = defaults.BLOCKS,
    profile: Profile = None,
    interval_minutes: Minutes = None,
    profile_unit: ProfileUnit = None,
    losses: Losses = False,
    contingencies: Contingencies = False,
    overwrite: Overwrite = False,
    decimal: Decimal = None,
    date_order: DateOrder = None,
    encoding: Encoding = None,
    stamps: Stamps = None,
    timezone: Timezone = None,
    skip_column: SkipColumn = None,
    every_row: EveryRow = False,
) -> None:
    """A MATPOWER .m file. Nothing in it is executed."""
    _import("matpower", **locals())


@app.command("rts-gmlc", cls=Command)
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
    fuels: Annotated[
        bool, Option("--fuels", help="Write fuels and heat rates, and not offers that hold them.")
    ] = False,
    losses: Losses = False,
    contingencies: Contingencies = False,
    overwrite: Overwrite = False,
    decimal: Decimal = None,
    date_order: DateOrder = None,
    encoding: Encoding = None,
    stamps: Stamps = None,
    timezone: Timezone = None,
    skip_column: SkipColumn = None,
    every_row: EveryRow = False,
) -> None:
    """One day or many, from a folder in the format of RTS-GMLC and Prescient."""
    options = dict(locals())
    if day and len(day) > 1:
        raise InputError(f"--day: is given {len(day)} times; for days in a row, give the first and add --days N")
    options["day"] = day[0].date() if day else None
    _import("rts-gmlc", **options)


@app.command("pglib-uc", cls=Command)
def pglib_uc(source: Source, out: Out, commit: Commit = False, overwrite: Overwrite = False) -> None:
    """A PGLib-UC .json file."""
    _import("pglib-uc", **locals())


@app.command(cls=Command)
def pypsa(
    source: Source,
    out: Out,
    blocks: Blocks = defaults.BLOCKS,
    losses: Losses = False,
    contingencies: Contingencies = False,
    overwrite: Overwrite = False,
) -> None:
    """A PyPSA network, as a .nc file or a CSV folder. It needs the extra pypsa."""
    _import("pypsa", **locals())


@app.command(cls=Command)
def psse(
    source: Source,
    out: Out,
    offers: Annotated[Path, Option(metavar="FILE", help="A table of offers, or a MATPOWER case of the same grid.")],
    contingencies: Annotated[Path | None, Option(metavar="FILE", help="A .con list.")] = None,
    subsystems: Annotated[Path | None, Option(metavar="FILE", help="The .sub file that the list's rules name.")] = None,
    blocks: Blocks = defaults.BLOCKS,
    profile: Profile = None,
    interval_minutes: Minutes = None,
    profile_unit: ProfileUnit = None,
    losses: Losses = False,
    overwrite: Overwrite = False,
    decimal: Decimal = None,
    date_order: DateOrder = None,
    encoding: Encoding = None,
    stamps: Stamps = None,
    timezone: Timezone = None,
    skip_column: SkipColumn = None,
    every_row: EveryRow = False,
) -> None:
    """A PSS/E RAW file of versions 33 to 35. It needs the extra psse."""
    _import("psse", **locals())


def _import(format: str, source: Path, out: Path, overwrite: bool, **options: Any) -> None:
    """A command's parameters have the names of its format's options, so each command passes on all that it has."""
    from clearing.importers.formats import read_source

    imported = read_source(format, source, options)
    imported.write(out, overwrite)
    for note in imported.notes:
        say_prose(note)
    say_prose(f"Wrote {out}. To clear it:")
    say(f"  clearing run {as_argument(out)} --out RESULTS")
