"""How to read files that do not say it themselves."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator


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

    @field_validator("encoding")
    @classmethod
    def _known(cls, name: str | None) -> str | None:
        try:
            b"a".decode(name or "ascii", "ignore")
        except (LookupError, ValueError):
            raise ValueError("not a known text encoding") from None
        return name


DETECT = FileSettings()
