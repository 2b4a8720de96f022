"""The bundled example cases."""

from pathlib import Path


def example_folders() -> dict[str, Path]:
    return dict(sorted((case.parent.name, case.parent) for case in Path(__file__).parent.glob("*/case.toml")))
