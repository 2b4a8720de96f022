"""A study's variants: their names, and how each one's case is made. A case is built only when it is needed."""

import itertools
import json
import logging
import math
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from clearing import limits
from clearing.case.case import Case, CaseSource, load_case, with_draws_of
from clearing.errors import InputError, quoted
from clearing.files.frames import plain

log = logging.getLogger(__name__)

BASE = "base"
LONGEST_NAME = 200  # in bytes, with room for what a file system needs besides

Variants = dict[str, Callable[[], Case]]


def variants_of(base: Case, vary: Any, others: Any) -> Variants:
    """The base, every combination of the values to `vary`, and the `others`, by the names of their folders."""
    named = [(BASE, lambda: base), *_varied(base, {} if vary is None else vary), *_named(others or {})]
    if len(named) > limits.VARIANTS:
        raise InputError(f"the study has {len(named):,} variants, over the limit of {limits.VARIANTS:,}")
    variants, folded = Variants(), set[str]()
    for given, build in named:
        name = re.sub(r"^\.|[/\\\x00-\x1f]", "_", given)
        if not name or len(name.encode()) > LONGEST_NAME:
            raise InputError(f"variant {quoted(given)}: its name must suit a folder, with up to {LONGEST_NAME} bytes")
        if name.casefold() in folded or name.startswith(("comparison.", "report.")):
            raise InputError(f"variant {quoted(given)}: its name is taken; give each variant a name of its own")
        variants[name] = build
        folded.add(name.casefold())
    return variants


def _varied(base: Case, vary: Any) -> Iterator[tuple[str, Callable[[], Case]]]:
    lists = {key: plain(values) for key, values in vary.items()} if isinstance(vary, Mapping) else None
    if lists is None or not all(isinstance(values, list) and values for values in lists.values()):
        raise InputError('vary: must map each key to a list of values, as in {"carbon_price": [20, 40]}')
    if (count := math.prod(map(len, lists.values()))) > limits.VARIANTS:
        raise InputError(f"--vary: makes {count:,} combinations, over the limit of {limits.VARIANTS:,}")
    for key in (key for key in lists if key in base.actual):
        log.warning(
            "--vary: %s: the case's actual series stays, so without draws only the forward market sees this", key
        )
    for chosen in itertools.product(*map(enumerate, lists.values())) if lists else ():
        name = ",".join(f"{key}={_text(*each)}" for key, each in zip(lists, chosen, strict=True))
        yield name, partial(_changed, base, {key: value for key, (_, value) in zip(lists, chosen, strict=True)})


def _changed(base: Case, changes: dict[str, Any]) -> Case:
    return with_draws_of(base, base.changed(changes))


def _named(others: Any) -> Iterator[tuple[str, Callable[[], Case]]]:
    """One that is only listed has its case's name or, where several share that, its file's."""
    if isinstance(others, Mapping):
        yield from ((str(name), partial(load_case, source)) for name, source in others.items())
        return
    if isinstance(others, str) or not isinstance(others, Sequence):
        raise InputError("variants: must map names to cases, or be a list of cases")
    names = [load_case(source).name for source in others]
    for name, source in zip(names, others, strict=True):
        is_shared = names.count(name) > 1 or name == BASE
        yield _stem(source) or name if is_shared else name, partial(load_case, source)


def _stem(source: CaseSource) -> str:
    if not isinstance(source, str | os.PathLike):
        return ""
    path = Path(source).resolve()
    return path.name if path.is_dir() else path.parent.name if path.stem == "case" else path.stem


def _text(place: int, value: Any) -> str:
    """A long list goes by its place among the values."""
    text = value if isinstance(value, str) else json.dumps(value, separators=(",", ":"), default=str)
    return "none" if value is None else f"#{place + 1}" if len(text) > 40 else text
