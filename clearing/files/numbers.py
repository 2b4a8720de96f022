"""Numbers as people type them: decimal commas and thousands separators."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from clearing.arrays import Floats
from clearing.errors import quoted

_SPACING = re.compile("(?<=\\d)[ \u00a0\u202f\u2009'\u2019](?=\\d{3}(?!\\d))")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SPELLING = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
    )
    for mark, group in ((".", ","), (",", "."))
}


@dataclass(frozen=True)
class NumberStyle:
    """One file's decimal mark. None: nothing in the file shows it."""

    mark: str | None
    point_is_usual: bool = True

    @classmethod
    def detect(cls, cells: Iterable[str], point_is_usual: bool) -> "NumberStyle":
        """The first number that has only one reading decides for the file."""
        for cell in cells:
            if "." in cell or "," in cell:
                marks = [mark for mark, spelling in _SPELLING.items() if spelling.fullmatch(_tidy(cell))]
                if len(marks) == 1:
                    return cls(marks[0])
        return cls(None, point_is_usual)

    def parse_plain(self, cells: list[str]) -> Floats | None:
        """The same as `parse` of each, but quickly. None unless all are digits with at most a sign and a point."""
        if self.mark == "." or (self.mark is None and self.point_is_usual):
            with suppress(ValueError):
                return None if re.search("[^0-9.-]", "".join(cells)) else np.array(cells, dtype=float)
        return None

    def parse(self, cell: str) -> float:
        """Raises ValueError, with a message for the user."""
        text = _tidy(cell)
        if self.mark is None and _EITHER.fullmatch(text) and ("," in text or not self.point_is_usual):
            raise ValueError(
                f"{cell!r} may be {re.sub('[.,]', '', text)} or {text.replace(',', '.')}; "
                'set files.decimal to "." or ","'
            )
        mark = self.mark or "."
        if not _SPELLING[mark].fullmatch(text):
            if any(spelling.fullmatch(text) for spelling in _SPELLING.values()):
                raise ValueError(f"{quoted(cell)} does not use this file's decimal mark, {mark!r}")
            raise ValueError(f"{quoted(cell)} is not a number" if cell else "is empty")
        value = float(text.replace(",", "") if mark == "." else text.replace(".", "").replace(",", "."))
        if not math.isfinite(value):
            raise ValueError(f"{quoted(cell)} is too large")
        return value


def _tidy(cell: str) -> str:
    return _SPACING.sub("", cell).replace("\u2212", "-")
