"""Electricity-market clearing. The names in `__all__` are the whole public surface; every submodule is internal."""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from clearing.errors import ClearingError, InputError, SolveError

if TYPE_CHECKING:
    from clearing.api import Results, clear_day, load_results
    from clearing.case.case import Case, load_case
    from clearing.comparing import Comparison, compare
    from clearing.explaining.explanation import Explanation
    from clearing.importing import import_case
    from clearing.replaying import replay
    from workers.client.cluster import Cluster, connect
    from workers.client.launching import sweep
    from workers.client.studying import study
    from workers.client.submitted_run import SubmittedRun

__all__ = [
    "Case",
    "ClearingError",
    "Cluster",
    "Comparison",
    "Explanation",
    "InputError",
    "Results",
    "SolveError",
    "SubmittedRun",
    "clear_day",
    "compare",
    "connect",
    "import_case",
    "load_case",
    "load_results",
    "replay",
    "study",
    "sweep",
]

# Imported on first use, so that a command that needs no solver loads none. This file is the front of all three
# packages, and no module of theirs takes these names from it.
_MODULES = {
    **dict.fromkeys(("Case", "load_case"), "clearing.case.case"),
    **dict.fromkeys(("Results", "clear_day", "load_results"), "clearing.api"),
    **dict.fromkeys(("Cluster", "connect"), "workers.client.cluster"),
    **dict.fromkeys(("Comparison", "compare"), "clearing.comparing"),
    "Explanation": "clearing.explaining.explanation",
    "SubmittedRun": "workers.client.submitted_run",
    "import_case": "clearing.importing",
    "replay": "clearing.replaying",
    "study": "workers.client.studying",
    "sweep": "workers.client.launching",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'clearing' has no attribute {name!r}")
    if _MODULES[name].startswith("workers.") and (theirs := _hider_of_workers()):
        # Not an error yet, since `from clearing import *` asks for every name.
        def refuse(*_: object, **__: object) -> None:
            raise ClearingError(f"{theirs} hides Clearing's own package `workers`, which {name} needs; rename it")

        return refuse
    return getattr(import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return __all__


def _hider_of_workers() -> Path | None:
    spec = find_spec("workers")
    found = Path(spec.origin).resolve() if spec and spec.origin else None
    if found is None or found == Path(__file__).resolve().parents[1] / "workers" / "__init__.py":
        return None
    return found.parent if found.name == "__init__.py" else found
