"""Load Pyomo ahead of the first forward job, and quickly."""

import sys
from importlib import import_module


def preload_pyomo() -> None:
    """Pyomo loads scipy.stats, for most of a second, if it finds SciPy loaded or sees it load. So hide SciPy.

    Call this only while the process has one thread.
    """
    for name in ("scipy.sparse.csgraph", "scipy.sparse.linalg"):
        import_module(name)
    scipy = sys.modules.pop("scipy")
    try:
        import_module("pyomo.core")
        import_module("pyomo.repn")
    finally:
        sys.modules["scipy"] = scipy
