"""A PyPSA network as plain values. PyPSA itself reads the files, and works out line types and per-unit values."""

import logging
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from clearing.arrays import Floats
from clearing.errors import InputError
from clearing.importers.extras import library_of_extra
from clearing.importers.pypsa_attributes import CURVE, OF_WHOLE_KINDS, Fate

RESULTS = ("state_of_charge", "e")  # of those, only the stored energy is used


@dataclass(frozen=True)
class Component:
    kind: str
    name: str
    static: dict[str, Any]
    series: dict[str, Floats]  # by snapshot, of the attributes that vary
    curves: dict[str, Floats]  # (points, 2), of the piecewise attributes
    given: set[str]  # the inputs that differ from their defaults

    def number(self, attribute: str, default: float = np.nan) -> float:
        """The `default` also stands in where this version of PyPSA has no such attribute."""
        value = float(self.static.get(attribute, default))
        return default if np.isnan(value) else value

    def values(self, attribute: str, default: float = np.nan) -> Floats:
        """One for each snapshot, or just one if it is the same in all."""
        values = self.series.get(attribute, np.array([self.number(attribute, default)]))
        return values[:1] if np.array_equal(values, values[:1].repeat(len(values)), equal_nan=True) else values

    def power(self, attribute: str, default: float = np.nan) -> Floats:
        """Its values as they count at its bus. A `sign` may turn them round, or change their unit."""
        values = self.values(attribute, default)
        return self.number("sign", 1) * np.where(np.isnan(values), default, values)


@dataclass(frozen=True)
class Network:
    components: dict[str, list[Component]]  # by kind
    snapshots: list[datetime | None]
    weights: dict[str, Floats]  # objective, stores and generators: by snapshot
    is_solved: bool


def read_network(source: Path) -> Network:
    if not source.exists():
        raise InputError(f"{source}: no such file or folder")
    if source.is_dir() and not (source / "buses.csv").is_file():
        raise InputError(f"{source}: has no buses.csv, so it is not a folder of PyPSA's export_to_csv_folder")
    pypsa = library_of_extra("pypsa", "pypsa")
    try:
        with _quietly(), pypsa.option_context("general.allow_network_requests", False):
            network = pypsa.Network()
            (network.import_from_csv_folder if source.is_dir() else network.import_from_netcdf)(source)
            if len(network.investment_periods) or network.has_scenarios:
                raise InputError(f"{source}: has investment periods or scenarios; export one of them as a network")
            network.calculate_dependent_values()
            return _plain(network)
    except InputError:
        raise
    except Exception as error:  # PyPSA passes on whatever pandas, xarray and netCDF raise
        cause = " ".join(str(error).split())[:200]
        raise InputError(f"{source}: PyPSA cannot read it ({type(error).__name__}: {cause})") from None


@contextmanager
def _quietly() -> Iterator[None]:
    logger = logging.getLogger("pypsa")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logger.setLevel(level)


def _plain(network: Any) -> Network:
    components = defaultdict[str, list[Component]](list)
    for table in network.components.values():
        if OF_WHOLE_KINDS.get(table.name) not in (Fate.IDLE, Fate.IMPORTED):
            components[table.name] = list(_components(table))
    optimised = (value for own in components.values() for each in own for value in _optimised(each))
    return Network(
        components,
        [stamp if isinstance(stamp, datetime) else None for stamp in network.snapshots],
        {name: values.to_numpy(dtype=float) for name, values in network.snapshot_weightings.items()},
        is_solved=any(value > 0 for value in optimised),
    )


def _optimised(component: Component) -> Iterator[float]:
    return (component.number(name, 0) for name in ("p_nom_opt", "s_nom_opt", "e_nom_opt"))


def _components(table: Any) -> Iterator[Component]:
    attributes = table.defaults
    defaults = attributes["default"][attributes["status"].str.startswith("Input")].to_dict()
    numeric = set(attributes.index[attributes["type"].str.contains("float|int|series")])
    piecewise = {key: frame for key, frame in getattr(table, "piecewise", {}).items() if not frame.empty}
    frames = {name: frame for name, frame in table.dynamic.items() if name in defaults or name in RESULTS}
    for name, static in table.static.to_dict("index").items():
        static |= {key: float(value) for key, value in static.items() if key in numeric}
        series = {key: frame[name].to_numpy(dtype=float) for key, frame in frames.items() if name in frame.columns}
        given = {key for key, default in defaults.items() if _differs(series.get(key, static.get(key)), default)}
        curves = {key: _points(frame[name], key) for key, frame in piecewise.items() if name in frame}
        curves = {key: points for key, points in curves.items() if len(points)}
        yield Component(table.name, str(name), static, series, curves, given | set(map(CURVE.format, curves)))


def _points(frame: Any, attribute: str) -> Floats:
    """The frame is as long as the longest curve of its kind."""
    columns = sorted(frame.columns, key=lambda column: column == attribute)
    return np.asarray(frame[columns].dropna(), dtype=float)


def _differs(value: Any, default: Any) -> bool:
    if value is None or isinstance(value, str):
        return bool(value) and value != default
    return not np.array_equal(np.broadcast_to(float(default or 0), np.shape(value)), value, equal_nan=True)
