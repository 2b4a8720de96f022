"""How to read files that do not say it themselves."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, StrictBool, field_validator

from clearing.files.headers import header_key
from clearing.files.zones import zone_named


class FileSettings(BaseModel):
    """Needed only where a file is ambiguous; the error then names the setting."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    encoding: str | None = Field(
        default=None,
        description="Code page of text that is not Unicode, such as `cp1250`. Unset: `cp1252`, with a warning",
    )
    decimal: Literal[".", ","] | None = Field(
        default=None, description="The decimal mark, which decides what `1,234` is"
    )
    date_order: Literal["dmy", "mdy"] | None = Field(default=None, description="Decides what `03/04/2024` is")
    stamps: Literal["beginning", "ending"] | None = Field(
        default=None, description="Which end of its interval a time or an hour's number marks"
    )
    timezone: str | None = Field(
        default=None, description="Zone of times that name none, such as `UTC` or `EST`. Unset: the case's"
    )
    skip_columns: tuple[str, ...] = Field(
        default=(), description="Headers of columns that are not to be read, or names in a long series file"
    )
    every_row: StrictBool = Field(
        default=False, description="Whether rows that look like comments or totals are read as data"
    )

    @property
    def skipped_keys(self) -> set[str]:
        return set(map(header_key, self.skip_columns))

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        if name is not None and zone_named(name) is None:
            raise ValueError("not a known time zone")
        return name

    @field_validator("encoding")
    @classmethod
    def _known(cls, name: str | None) -> str | None:
        try:
            b"a".decode(name or "ascii", "ignore")
        except (LookupError, ValueError):
            raise ValueError("not a known text encoding") from None
        return name


DETECT = FileSettings()
