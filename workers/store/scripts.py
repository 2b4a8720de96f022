"""The Lua scripts, each of which changes the store in one step. `lua/prelude.lua` says how they get their arguments."""

from collections.abc import Sequence
from pathlib import Path

FOLDER = Path(__file__).parent / "lua"
SHARED_PARTS = ("prelude", "jobs", "admission")


def source(name: str, key_names: Sequence[str], store_format: int) -> str:
    """A script's first line, which holds its flags, must stay first."""
    flags, _, body = (FOLDER / f"{name}.lua").read_text().partition("\n")
    keys = ", ".join(f"{key} = KEYS[{position}]" for position, key in enumerate(key_names, 1))
    given = [f"local FORMAT, NAMED_KEYS = {store_format}, {len(key_names)}", f"local keys = {{{keys}}}"]
    return "\n".join([flags, *given, *((FOLDER / f"{part}.lua").read_text() for part in SHARED_PARTS), body])
