"""The forward market as a file that another solver reads."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from clearing.case.case import Case
from clearing.errors import InputError
from clearing.export.forward import forward_model
from clearing.export.named import plain

SUFFIXES = (".lp", ".mps")
LONGEST_NAME = 240


def export_model(case: Case, path: Path, overwrite: bool) -> None:
    """The file appears whole, and replaces nothing unasked."""
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"{path}: must end in {' or '.join(SUFFIXES)}")
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is not a file")
        if path.exists() and not overwrite:
            raise InputError(f"{path}: exists; choose another file, or add --overwrite")
        model = forward_model(case)
        path.parent.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".partial-", dir=path.parent) as folder:
            staged = Path(folder, f"model{path.suffix.lower()}")
            write_model(model, staged)
            staged.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def write_model(model: Any, path: Path) -> None:
    """Names keep what the format allows of a user's text, and a number where two would then be alike."""
    labels, taken = dict[int, str](), set[str]()

    def label(component: Any) -> str:
        if id(component) not in labels:
            index, family = component.index(), component.parent_component().local_name
            name = f"{family}({'_'.join(map(plain, index))[:LONGEST_NAME]})" if index else family
            labels[id(component)] = f"{name}_{len(taken)}" if name in taken else name
            taken.add(labels[id(component)])
        return labels[id(component)]

    model.write(str(path), io_options={"labeler": label})
