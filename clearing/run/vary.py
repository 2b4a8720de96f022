"""The values of `--vary`, as they are typed. This module loads nothing heavy."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from clearing.errors import InputError, quoted


def parse_vary(texts: Iterable[str]) -> dict[str, list[Any]]:
    """Each is `KEY=V1,V2`. A value is JSON, or else text, and `none` unsets the field."""
    vary: dict[str, list[Any]] = {}
    for text in texts:
        key, _, values = (part.strip() for part in text.rpartition("="))
        parts = [part.strip() for part in _outside_brackets(values)]
        if not key or not all(parts):
            raise InputError(f"--vary: must be KEY=V1,V2, such as carbon_price=20,40 (got {quoted(text)})")
        if key in vary:
            raise InputError(f"--vary: {key}: is given twice; list all of its values in one")
        vary[key] = list(map(_value, parts))
    return vary


def _outside_brackets(text: str) -> Iterator[str]:
    depth = start = 0
    for place, letter in enumerate(text):
        depth += (letter in "[{") - (letter in "]}")
        if letter == "," and not depth:
            yield text[start:place]
            start = place + 1
    yield text[start:]


def _value(text: str) -> Any:
    try:
        return None if text.lower() == "none" else json.loads(text)
    except (ValueError, RecursionError):
        return float(text) if re.fullmatch(r"[+-]?(\d*\.\d+|\d+\.?)", text) else text
