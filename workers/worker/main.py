"""A worker process: `python -m workers.worker.main SLOTS QUEUES LEVEL PATIENCE`. The URL comes from the environment."""

import gc
import logging
import os
import socket
import sys

import billiard
from celery import signals

from clearing.errors import ClearingError, UnreachableError
from clearing.model.preload import preload_pyomo
from workers.store.connection import URL_VARIABLE, Address, patiently
from workers.store.keys import queue_key
from workers.store.store import Store
from workers.worker.broker import make_app
from workers.worker.logs import configure_logs

log = logging.getLogger("workers.worker")


def serve(address: Address, slots: int, queues: list[str], patience: float) -> int:
    store = Store(address, timeout=10)
    patiently(store.check, patience)
    for hazard in store.hazards():
        log.warning(hazard)

    preload_pyomo()
    # Only now: Pyomo loads more slowly once SciPy has.
    from workers.worker.reaper import reaper_step  # noqa: PLC0415
    from workers.worker.task import register  # noqa: PLC0415

    # On macOS billiard would start each pool process afresh, without the task. Forked ones also share what is loaded.
    billiard.set_start_method("fork", force=True)
    name = f"{socket.gethostname()}:{os.getpid()}"
    app = make_app(address)
    app.set_current()
    register(app, address, name)
    app.steps["consumer"].add(reaper_step(store, name, slots, slots if "batch" in queues else 0))
    signals.setup_logging.connect(lambda **_: None, weak=False)
    worker = app.Worker(
        hostname=name,
        concurrency=slots,
        queues=[queue_key(queue) for queue in queues],
        quiet=True,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    log.info("worker %s serves %s from %s with %d processes", name, " and ".join(queues), address.place, slots)
    # What is loaded now lives for good. Frozen, it is shared with the pool and never scanned.
    gc.freeze()
    gc.enable()
    worker.start()
    return int(worker.exitcode or 0)


def main() -> int:
    gc.disable()
    slots, queues, level, patience = sys.argv[1:]
    configure_logs(level)
    # Meant for another application, these would outrank our settings.
    for variable in [name for name in os.environ if name.startswith("CELERY_") or name == "FORKED_BY_MULTIPROCESSING"]:
        del os.environ[variable]
    os.environ.setdefault("C_FORCE_ROOT", "1")  # Celery's warning is about pickle, which is refused
    try:
        return serve(Address(os.environ[URL_VARIABLE]), int(slots), queues.split(","), float(patience))
    except ClearingError as error:
        log.error("%s", error)
        return 3 if isinstance(error, UnreachableError) else 1


if __name__ == "__main__":
    sys.exit(main())
