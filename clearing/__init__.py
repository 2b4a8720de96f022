"""Electricity-market clearing. The names in `__all__` are the whole public surface; every submodule is internal."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from clearing.errors import ClearingError, InputError, SolveError

if TYPE_CHECKING:
    from clearing.api import Results, clear_day
    from clearing.case.load import load_case
    from clearing.case.schema import Case

__all__ = ["Case", "ClearingError", "InputError", "Results", "SolveError", "clear_day", "load_case"]

# Imported on first use, so that a command that needs no solver loads none.
_MODULES = {"Case": "case.schema", "load_case": "case.load", "Results": "api", "clear_day": "api"}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'clearing' has no attribute {name!r}")
    return getattr(import_module(f"clearing.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
