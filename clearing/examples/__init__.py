"""The bundled example cases."""

from pathlib import Path


def example_folders() -> dict[str, Path]:
    return {case.parent.name: case.parent for case in sorted(Path(__file__).parent.glob("*/case.toml"))}
