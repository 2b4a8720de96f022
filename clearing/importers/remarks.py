"""What an importer has to say of single elements, gathered by kind."""

from collections import defaultdict
from pathlib import Path

from clearing.errors import InputError, some_quoted


class Remarks:
    def __init__(self, source: Path) -> None:
        self._source = source
        self._notes, self._refusals = defaultdict[str, list[str]](list), defaultdict[str, list[str]](list)

    def note(self, what: str, name: str) -> None:
        """Of something that is approximated or left out."""
        self._notes[what].append(name)

    def refuse(self, what: str, name: str) -> None:
        self._refusals[what].append(name)

    def notes(self) -> list[str]:
        """Raises InputError if anything was refused."""
        if self._refusals:
            raise InputError(
                *(f"{self._source}: {what}: {some_quoted(names)}" for what, names in self._refusals.items())
            )
        return [f"{what}: {some_quoted(names)}." for what, names in self._notes.items()]
