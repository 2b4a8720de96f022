"""The table `comparison`: each measure's mean, and its difference from a reference in the same scenarios."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import polars as pl

from clearing.arrays import Floats
from clearing.errors import InputError
from clearing.files.labels import FORMULA
from clearing.results.measures import COSTS, OF_ELEMENTS
from clearing.results.reading import DAMAGE, TableSource
from clearing.results.samples import Key, Samples, samples_of, standard_error
from clearing.run.variants import BASE

MOST_ACCOUNTS = 2_000_000  # of all results together; beyond that, a sweep compares only the system's measures
SCHEMA = pl.Schema(
    {
        "variant": pl.String,
        "method": pl.String,
        "window": pl.Int64,
        "measure": pl.String,
        "element": pl.String,
        "mean": pl.Float64,
        "difference": pl.Float64,
        "standard_error": pl.Float64,
        "within_gap": pl.Boolean,
        "scenarios": pl.Int64,
        "standard_error_of_mean": pl.Float64,
    }
)


def of_variants(variants: Mapping[str, list[Samples]]) -> pl.DataFrame:
    """Each is against the first variant under the same method and window or, if that has none, under its first."""
    first = next((own for own in variants.values() if own), [])
    references = {(each.method, each.window): each for each in first}
    parts = (
        _rows(name, own, references.get((own.method, own.window), first[0]))
        for name, designs in variants.items()
        for own in designs
    )
    return pl.concat([SCHEMA.to_frame(), *parts])


def of_methods(source: TableSource, with_elements: bool = True) -> pl.DataFrame:
    """Of one run: each method and window against its first."""
    accounts = len(source.summary["results"]) * len(source.request.case.accounts)
    designs = samples_of(source, with_elements=with_elements and accounts <= MOST_ACCOUNTS)
    return pl.concat([SCHEMA.to_frame(), *(_rows(BASE, own, designs[0]) for own in designs)])


def write_comparison(table: pl.DataFrame, path: Path) -> None:
    table.with_columns(pl.col(pl.String).str.replace(f"^({FORMULA})", "'$1")).write_csv(path)


def read_comparison(path: Path) -> pl.DataFrame:
    try:
        table = pl.read_csv(path.read_bytes(), schema=SCHEMA)
    except DAMAGE:
        raise InputError(f"{path}: is not as a comparison wrote it") from None
    return table.with_columns(pl.col(pl.String).str.replace(f"^'({FORMULA})", "$1"))


def _rows(variant: str, own: Samples, reference: Samples) -> pl.DataFrame:
    """Where the two share no scenario, the difference is that of their means, and has no standard error."""
    keys = list(dict.fromkeys([*own.keys, *(key for key in reference.keys if key[0] in OF_ELEMENTS)]))
    values, others = _columns(own, keys), _columns(reference, keys)
    places = {name: place for place, name in enumerate(reference.scenarios)}
    shared = [(place, places[name]) for place, name in enumerate(own.scenarios) if name in places]
    differences = values.mean(axis=0, keepdims=True) - others.mean(axis=0)
    if shared:
        mine, theirs = np.array(shared).T
        differences = values[mine] - others[theirs]
    difference, gaps = differences.mean(axis=0), (own.gap, reference.gap)
    within_gap: list[bool | None] = [None] * len(keys)
    if None not in gaps and (doubt := sum(filter(None, gaps))) > 0.005 and own is not reference:
        within_gap = [
            abs(size) <= doubt if key[0] in COSTS else None for key, size in zip(keys, difference.tolist(), strict=True)
        ]
    figures = {
        "mean": values.mean(axis=0),
        "difference": difference,
        "standard_error": standard_error(differences),
        "standard_error_of_mean": standard_error(values),
    }
    columns = {
        **{"variant": variant, "method": own.method, "window": own.window, "scenarios": len(values)},
        **{"measure": [key[0] for key in keys], "element": [key[1] for key in keys], "within_gap": within_gap},
        **{name: pl.Series(each.round(9) + 0.0, nan_to_null=True) for name, each in figures.items()},
    }
    return pl.DataFrame({name: columns[name] for name in SCHEMA}, SCHEMA).drop_nulls("mean")


def _columns(samples: Samples, keys: list[Key]) -> Floats:
    """An element that it lacks has 0, but a measure that it lacks altogether is unknown."""
    places, measured = {key: place for place, key in enumerate(samples.keys)}, {key[0] for key in samples.keys}
    padded = np.hstack([samples.values, np.tile([0, np.nan], (len(samples.values), 1))])
    is_additive = OF_ELEMENTS.keys() & (measured | ({"owner_profit"} if "profit" in measured else set()))
    return padded[:, [places.get(key, -2 if key[0] in is_additive else -1) for key in keys]]
