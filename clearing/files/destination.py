"""Where a folder is written. It appears whole, and replaces nothing unasked."""

import fcntl
import os
import shutil
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from clearing.errors import ClearingError, InputError, quoted


@dataclass
class Destination:
    """A claim on `path`, with a private working folder beside it."""

    path: Path
    work: Path
    lock: int  # a file descriptor; a child process that inherits it keeps the claim
    is_published: bool = False

    def staging(self) -> Path:
        folder = self.work / "staging"
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        return folder

    def publish(self, staging: Path, marker: str, replaces: Collection[str]) -> None:
        """`marker` is the file that says the folder is whole. Files that are not in `replaces` stay."""
        if not self.path.exists():
            staging.rename(self.path)
        else:
            self._merge(staging, marker, replaces)
        self.is_published = True

    def _merge(self, staging: Path, marker: str, replaces: Collection[str]) -> None:
        (self.path / marker).unlink(missing_ok=True)
        for old in [entry for entry in self.path.iterdir() if entry.name in replaces]:
            shutil.rmtree(old) if old.is_dir() and not old.is_symlink() else old.unlink()
        for new in sorted(staging.iterdir(), key=lambda entry: entry.name == marker):
            new.rename(self.path / new.name)

    def beside(self, suffix: str) -> Path:
        return self.path.with_name(f"{self.path.name}-{suffix}")

    def discard_work(self) -> None:
        shutil.rmtree(self.work, ignore_errors=True)


@contextmanager
def claim(given: Path, overwrite: bool, marker: str, replaces: Collection[str]) -> Iterator[Destination]:
    """The working folder outlives an error only if it holds something to resume from."""
    try:
        path = given.resolve()
        work = _work_folder(path)
        _refuse_clash(given, work, overwrite, marker, replaces)
        path.parent.mkdir(parents=True, exist_ok=True)
        work.mkdir(mode=0o700, exist_ok=True)
    except OSError as error:
        raise InputError(f"{given}: cannot be written: {error.strerror}") from None
    with lock_folder(work, given) as lock:
        try:
            _refuse_clash(given, work, overwrite, marker, replaces)  # another command may have just finished
            work.mkdir(mode=0o700, exist_ok=True)
            yield Destination(path, work, lock)
        except OSError as error:
            raise ClearingError(f"{given}: cannot be written: {error.strerror or error}") from None
        finally:
            shutil.rmtree(work / "staging", ignore_errors=True)
            with suppress(OSError):
                work.rmdir()


def _work_folder(path: Path) -> Path:
    """On the same file system as `path`, so that renaming works."""
    if path.is_dir() and (path.is_mount() or not os.access(path.parent, os.W_OK)):
        return path / ".partial"
    return path.with_name(f".{path.name}.partial")


def _refuse_clash(path: Path, work: Path, overwrite: bool, marker: str, replaces: Collection[str]) -> None:
    if path.exists() and not path.is_dir():
        raise InputError(f"{path}: is a file, not a folder")
    present = {entry.name for entry in path.iterdir()} - {work.name} if path.exists() else set()
    if present and not overwrite:
        raise InputError(f"{path}: is not empty; choose another folder, or add --overwrite")
    if marker not in present and (clash := sorted(present & set(replaces))):
        raise InputError(f"{path}: has no {marker}, so its {clash[0]} is not ours to replace; choose another folder")


@contextmanager
def lock_folder(folder: Path, name: Path) -> Iterator[int]:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        # The server of a command that was just killed holds the lock for a moment longer.
        for _ in range(40):
            with suppress(BlockingIOError):
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            time.sleep(0.05)
        else:
            raise InputError(f"{name}: is in use by another command")
        yield descriptor
    finally:
        os.close(descriptor)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A file to write, which takes the place of `path` once it is whole."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def as_path(given: object, name: str) -> Path:
    """`name` is that of the argument."""
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"{name}: must be a path (got {quoted(given)})")
    return Path(given)


def sync(path: Path) -> None:
    """Wait until a file, or a folder's list of files, is on the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
