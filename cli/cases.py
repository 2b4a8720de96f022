"""`check`, `example`, `export` and `schema`."""

import shutil
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from clearing.errors import InputError, quoted
from clearing.examples import example_folders
from clearing.files.destination import claim
from clearing.terminal import note, say
from cli.output import say_facts, say_json, say_prose
from cli.parameters import CaseArgument, Json, Overwrite


def check(case: CaseArgument, as_json: Json = False) -> None:
    """Validate and summarise a case."""
    from clearing.case.case import load_case
    from clearing.case.overview import overview
    from clearing.case.penalties import penalty_warnings

    loaded = load_case(case)
    facts = overview(loaded)
    for warning in penalty_warnings(loaded):
        note(f"warning: {warning}")
    if as_json:
        say_json(facts)
        return
    splitting = facts.pop("splitting_contingencies")
    say_facts({name: _in_words(value) for name, value in facts.items() if value})
    if splitting:
        say_prose(f"Contingencies that would split an island, and are left out ({len(splitting):,}):")
        say_prose(", ".join(name + _when(intervals, loaded.intervals) for name, intervals in splitting.items()))
    say("The case is valid.")


def _in_words(value: object) -> str:
    return "yes" if value is True else f"{value:,.10g}" if isinstance(value, int | float) else str(value)


def _when(intervals: list[int], of: int) -> str:
    return "" if len(intervals) == of else f" (in {len(intervals):,} of {of:,} intervals, from {intervals[0]})"


def example(
    name: Annotated[str | None, Argument(metavar="[NAME]", help="Leave out to list the examples.")] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Where to copy it. Default: NAME.")] = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """List the bundled examples, or copy one out to edit."""

    folders = example_folders()
    if name is None:
        about = {
            key: (path / "case.toml").read_text("utf-8").splitlines()[0].lstrip("# ") for key, path in folders.items()
        }
        if as_json:
            say_json([{"name": key, "description": text} for key, text in about.items()])
        else:
            say_facts(about)
        return
    if name not in folders:
        raise InputError(f"no example {quoted(name)}; there are {', '.join(folders)}")
    files = list(folders[name].glob("*.*"))
    target, names = out or Path(name), [file.name for file in files]
    with claim(target, overwrite, "case.toml", names) as destination:
        staging = destination.staging()
        for file in files:
            shutil.copyfile(file, staging / file.name)
        destination.publish(staging, "case.toml", names)
    say_prose(f"Copied {name} to {target}")


def export(
    case: CaseArgument,
    out: Annotated[Path, Option(metavar="FILE", help="The .lp or .mps file to write.")],
    overwrite: Annotated[bool, Option("--overwrite", help="Replace that file.")] = False,
) -> None:
    """Write the first forward market, with its names, for another solver."""
    from clearing.case.case import load_case
    from clearing.export.model_files import export_model

    export_model(load_case(case), out, overwrite)
    say(f"Wrote {out}")


def schema() -> None:
    """Print the JSON Schema of a case file."""
    from clearing.case.reference import json_schema

    say_json(json_schema())
