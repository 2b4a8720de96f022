"""Each format that can be imported, with the options of its `clearing import` command."""

import re
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StrictBool, ValidationError

from clearing.case.records import describe, validated
from clearing.errors import InputError, quoted, suggestion
from clearing.files.destination import as_path
from clearing.files.frames import plain
from clearing.files.settings import FileSettings
from clearing.importers import Imported
from clearing.importers.grid import GridChoice
from clearing.importers.load_shape import ProfileChoice
from clearing.importers.matpower import import_matpower
from clearing.importers.pglib_uc import import_pglib_uc
from clearing.importers.psse import PsseFiles, import_psse
from clearing.importers.pypsa_case import import_pypsa
from clearing.importers.rts_gmlc import import_rts_gmlc
from clearing.resources.fields import not_a_flag
from clearing.run.defaults import BLOCKS, LEAST_INTERVAL_MINUTES, MOST_BLOCKS, ProfileUnit


def _as_path(given: object) -> Path:
    try:
        return as_path(given, "")
    except InputError:
        raise ValueError("must be a path") from None


def _as_date(given: object) -> object:
    if isinstance(given, date) or (isinstance(given, str) and re.match(r"\d{4}-", given)):
        return given
    raise ValueError("must be a date, or YYYY-MM-DD")


def _as_list(given: object) -> object:
    return [given] if isinstance(given, str) else given


def _in_lower_case(given: object) -> object:
    return given.lower() if isinstance(given, str) else given


File = Annotated[Path, BeforeValidator(_as_path)]
Count = Annotated[int, Field(ge=1), BeforeValidator(not_a_flag)]
Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(not_a_flag)]
Blocks = Annotated[Count, Field(le=MOST_BLOCKS)]


class Format(BaseModel):
    """A format's fields are its options."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    def read(self, source: Path) -> Imported:
        raise NotImplementedError


class WithTables(Format):
    """The options for ambiguous tables. `FileSettings` checks their values."""

    decimal: Any = None
    date_order: Any = None
    encoding: Any = None
    stamps: Any = None
    timezone: Any = None
    skip_column: Annotated[list[str], BeforeValidator(_as_list)] = []
    every_row: StrictBool = False

    def settings(self) -> FileSettings:
        given = {name: getattr(self, name) for name in WithTables.model_fields if name != "skip_column"}
        given["skip_columns"] = self.skip_column
        problems: list[str] = []
        settings = validated(FileSettings, given, "option", problems)
        if settings is None:
            raise InputError(*problems)
        return settings


class WithProfile(WithTables):
    """The options that make a day of a single power flow."""

    profile: File | None = None
    interval_minutes: Annotated[Number, Field(ge=LEAST_INTERVAL_MINUTES)] | None = None
    profile_unit: Annotated[ProfileUnit, BeforeValidator(_in_lower_case)] | None = None


class Matpower(WithProfile):
    blocks: Blocks = BLOCKS
    losses: StrictBool = False
    contingencies: StrictBool = False

    def read(self, source: Path) -> Imported:
        return import_matpower(
            source,
            blocks=self.blocks,
            profile=self.profile,
            minutes=self.interval_minutes,
            settings=self.settings(),
            grid=GridChoice(self.losses, self.contingencies),
            profile_unit=self.profile_unit,
        )


class RtsGmlc(WithTables):
    day: Annotated[date, BeforeValidator(_as_date)] | None = None
    days: Count | None = None
    look_ahead_hours: Annotated[Number, Field(ge=0)] | None = None
    commitment: File | None = None
    commit: StrictBool = False
    fuels: StrictBool = False
    losses: StrictBool = False
    contingencies: StrictBool = False

    def read(self, source: Path) -> Imported:
        return import_rts_gmlc(
            source,
            day=self.day,
            commitment=self.commitment,
            settings=self.settings(),
            grid=GridChoice(self.losses, self.contingencies),
            commit=self.commit,
            days=self.days,
            look_ahead_hours=self.look_ahead_hours,
            fuels=self.fuels,
        )


class PglibUc(Format):
    commit: StrictBool = False

    def read(self, source: Path) -> Imported:
        return import_pglib_uc(source, self.commit)


class Pypsa(Format):
    blocks: Blocks = BLOCKS
    losses: StrictBool = False
    contingencies: StrictBool = False

    def read(self, source: Path) -> Imported:
        return import_pypsa(source, self.blocks, GridChoice(self.losses, self.contingencies))


class Psse(WithProfile):
    offers: File
    contingencies: File | None = None
    subsystems: File | None = None
    blocks: Blocks = BLOCKS
    losses: StrictBool = False

    def read(self, source: Path) -> Imported:
        settings = self.settings()
        if self.subsystems and not self.contingencies:
            raise InputError("--subsystems: needs --contingencies")
        if self.interval_minutes and not self.profile:
            raise InputError("--interval-minutes: needs --profile")
        shape = ProfileChoice(self.profile, self.interval_minutes, self.profile_unit) if self.profile else None
        files = PsseFiles(source, self.offers, self.contingencies, self.subsystems)
        return import_psse(files, self.blocks, shape, settings, self.losses)


FORMATS: dict[str, type[Format]] = {
    "matpower": Matpower,
    "rts-gmlc": RtsGmlc,
    "pglib-uc": PglibUc,
    "pypsa": Pypsa,
    "psse": Psse,
}


def read_source(format: str, source: Path, options: Mapping[str, Any]) -> Imported:
    """Check the options and import the source. An option that is None takes its default."""
    if not isinstance(format, str) or format not in FORMATS:
        raise InputError(f"format: must be one of {', '.join(FORMATS)} (got {quoted(format)})")
    known = FORMATS[format].model_fields
    if unknown := [name for name in options if name not in known]:
        raise InputError(*(f"{name}: is no option of {format}{suggestion(name, known)}" for name in unknown))
    try:
        chosen = FORMATS[format](**{name: plain(value) for name, value in options.items() if value is not None})
    except ValidationError as error:
        raise InputError(*describe(error)) from None
    return chosen.read(source)
