import os
import platform
import tempfile
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from workers.settings import ONE_THREAD, cores

BENCHMARKS = {
    "scale": "scale:targets",
    "redis": "redis_use:table",
    "many-workers": "simulation:many_workers",
    "machines": "machines:across_a_link",
    "matpower": "imports:matpower_cases",
    "pypsa": "imports:scigrid",
    "refusals": "refusals:refusals",
    "speed": "speed:targets",
    "grid": "grid:grid",
    "constraints": "rules:constraints",
    "new-zealand": "rules:new_zealand",
    "methods": "methods:table_4",
    "growth": "growth:growth",
    "variants": "growth:variants",
    "together": "together:drawn_markets",
    "meshes": "together:drawn_meshes",
    "release": "earlier:against_the_release",
    "soak": "soak:soak",
    "replanning": "studies:replanning",
    "guide": "studies:guide_in_spans",
    "commitment": "commitment:beside_egret",
    "pricing": "commitment:pricing_rules",
    "no-commitment": "commitment:unused",
    "plexos": "plexos:prices",
    "plexos-commitment": "plexos:commitments",
    "twelve-days": "public_data:twelve_days",
    "prescient": "prescient:beside_prescient",
    "thirty-days": "days:thirty_days",
    "foresight": "days:foresight",
    "days-replanning": "days:replanning",
    "picture": "pictures:case_a",
}


def main(
    names: Annotated[list[str] | None, typer.Argument(help=f"Of: {', '.join(BENCHMARKS)}. Default: scale.")] = None,
) -> None:
    """Run benchmarks on an otherwise idle machine. They read ../shared."""
    if unknown := set(names or ()) - BENCHMARKS.keys():
        raise typer.BadParameter(f"unknown: {', '.join(unknown)}")
    os.environ.update(ONE_THREAD)
    os.environ.pop("CLEARING_REDIS_URL", None)
    print(f"{cores()} cores, {platform.machine()}, Python {platform.python_version()}")
    for name in names or ["scale"]:
        module, function = BENCHMARKS[name].split(":")
        with tempfile.TemporaryDirectory(prefix="clearing-benchmark-") as folder:
            getattr(import_module(f"benchmarks.{module}"), function)(Path(folder))


typer.run(main)
