"""What a drained run keeps beside its result folder, so that the same command can resume after an interruption.

That is the run's id, the results that have come so far and, unless a cluster is given, a private one's state.
"""

import logging
import os
import shutil
from contextlib import ExitStack
from pathlib import Path
from types import TracebackType
from typing import Self

from clearing.errors import ClearingError, InputError
from clearing.files.destination import Destination
from clearing.terminal import note
from workers.client.output import Output
from workers.embedded.cluster import LocalCluster, private_cluster

log = logging.getLogger(__name__)


class WorkFolder:
    def __init__(self, destination: Destination, output: Output, slots: int, url: str | None) -> None:
        """With no `url`, it starts a private cluster with so many `slots`."""
        self.destination, self.output, self.slots = destination, output, slots
        self._data, self._identity = destination.work / "cluster", destination.work / "run"
        text = self._identity.read_text() if self._identity.exists() else ""
        self.earlier_run, _, self._fingerprint = text.partition(" ")
        self._stack = ExitStack()
        self.url, self.is_private, self._is_started = url, url is None, False
        self._cluster: LocalCluster | None = None
        self.is_part = False  # of a study, whose own folder has the cluster and speaks to the user
        self.parts = self._data / "variants"

    def part(self, destination: Destination, output: Output) -> "WorkFolder":
        """For one variant's run."""
        own = WorkFolder(destination, output, self.slots, self.url)
        own.is_private, own.is_part, own._cluster = self.is_private, True, self._cluster
        return own

    def runs_of_parts(self) -> list[str]:
        """Those that are not finished."""
        return [path.read_text().partition(" ")[0] for path in self.parts.glob(".*/run")]

    def __enter__(self) -> Self:
        # Workers take a second to start, so they start while the case is read, unless old state must be judged.
        if not self.earlier_run:
            self._start_afresh()
        return self

    def __exit__(self, _: object, error: BaseException | None, __: TracebackType | None) -> None:
        can_resume = isinstance(error, KeyboardInterrupt | ClearingError | OSError) and not isinstance(
            error, InputError
        )
        try:
            self._stack.close()
        finally:
            if not self._identity.exists() or self.destination.is_published or self.output.temporary:
                self.destination.discard_work()
                self._unlink_days_so_far()
            elif can_resume and not self.is_part:
                note(f"the work so far is kept in {self.destination.work}; the same command resumes it")

    def open_for(self, fingerprints: list[str]) -> bool:
        """Start the cluster. True if the earlier run had one of these fingerprints, so that its state is kept."""
        if self._is_started:
            return False
        if self._fingerprint in fingerprints:
            self._start()
            return True
        unfinished = f"unfinished run of another case or other options for {self.output.folder}"
        if not self.output.overwrite:
            raise InputError(
                f"{self.destination.work}: holds an {unfinished}; repeat that command to resume it, "
                "or add --overwrite to drop its work"
            )
        log.warning("dropping the %s", unfinished)
        self._start_afresh()
        return False

    def require_alive(self) -> None:
        if self._cluster:
            self._cluster.require_alive()

    def spool(self, run: str) -> Path:
        """The folder for results that are not in tables yet."""
        return self._data / f"spool-{run}"

    def show_days_so_far(self) -> Path:
        """The folder for a long run's finished days. A link beside the result folder leads there while it lasts."""
        folder = self._data / "so-far"
        self._unlink_days_so_far()
        try:
            self.destination.beside("so-far").symlink_to(os.path.relpath(folder, self.destination.path.parent))
            shown = self.output.folder.with_name(self.destination.beside("so-far").name)
        except (OSError, ValueError):  # the name is taken, or links cannot be made there
            shown = folder
        if not (self.output.temporary or self.is_part):
            note(f"finished days can be read meanwhile in {shown}")
        return folder

    def _unlink_days_so_far(self) -> None:
        link = self.destination.beside("so-far")
        if link.is_symlink() and link.resolve() == self._data / "so-far":
            link.unlink()

    def remember(self, run: str, fingerprint: str) -> None:
        """A new run, which takes the place of any other."""
        for folder in (self._data / "so-far", self.spool(self.earlier_run)):
            shutil.rmtree(folder, ignore_errors=True)
        self._identity.write_text(f"{run} {fingerprint}")

    def forget(self) -> None:
        """The run has done nothing that is worth resuming."""
        self._identity.unlink(missing_ok=True)

    def _start_afresh(self) -> None:
        self.forget()
        shutil.rmtree(self._data, ignore_errors=True)
        self._start()

    def _start(self) -> None:
        self._data.mkdir(exist_ok=True)
        self._is_started = True
        if self.is_private and not self.is_part:
            self._cluster = self._stack.enter_context(private_cluster(self._data, self.slots, self.destination.lock))
            self.url = self._cluster.url
