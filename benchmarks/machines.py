"""Two workers on hosts of their own, with Redis across a link that is delayed, cut and restored."""

import os
import secrets
import signal
import subprocess
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from benchmarks.measure import AS_TABLES, CLEARING, ERRORS, assert_same_tables, case_file, clearing, print_table
from benchmarks.namespaces import HUB_ADDRESS, Network, inside, network
from workers.embedded.commands import server_command
from workers.settings import ENDED
from workers.store import runs
from workers.store.connection import PASSWORD_VARIABLE, Address, patiently
from workers.store.keys import METRICS
from workers.store.store import Store

DELAY_SECONDS, CUT_SECONDS = 0.02, 15  # a cut is longer than a lease
SMALL, LARGER = "isone-8zone", "rts-gmlc-0715"
RUNS = {
    f"80 scenarios of `{SMALL}`": ("sweep", case_file(SMALL), "--scenarios", 80, *ERRORS[SMALL]),
    f"4 scenarios of `{LARGER}`": ("sweep", case_file(LARGER), "--scenarios", 4, *ERRORS[LARGER]),
    f"one day of `{LARGER}`": ("run", case_file(LARGER)),
}


def across_a_link(folder: Path) -> None:
    """Each run's tables must equal a local run's. Its time is from its launch until it is done."""
    os.environ[PASSWORD_VARIABLE] = secrets.token_hex()
    for number, arguments in enumerate(RUNS.values()):
        clearing(*arguments, *AS_TABLES, "--out", folder / f"local-{number}")
    with network(hosts=2) as links, _server(folder, links) as store:

        def timed(number: int, arguments: tuple[object, ...], cuts: bool = False) -> float:
            run = clearing(*arguments, "--detach", "--redis", store.address.url)
            while (status := runs.status(store, run))["state"] not in ENDED:
                if cuts and status["windows_done"]:
                    links.is_cut = True
                    time.sleep(CUT_SECONDS)
                    links.is_cut = cuts = False
                time.sleep(0.05)
            clearing("results", run, *AS_TABLES, "--out", folder / "remote", "--redis", store.address.url)
            assert_same_tables(folder / f"local-{number}", folder / "remote")
            found = runs.fields(store, run)
            return float(found["finished"]) - float(found["created"])

        with _workers(folder, links, store):
            near = [timed(*each) for each in enumerate(RUNS.values())]
        links.delay = DELAY_SECONDS
        with _workers(folder, links, store):
            far = [timed(*each) for each in enumerate(RUNS.values())]
            cut = timed(0, next(iter(RUNS.values())), cuts=True)
        retries = sum(int(count) for name, count in store.call("HGETALL", METRICS).items() if b"retries" in name)
    print_table(
        ["Run", "No delay, s", f"{1000 * DELAY_SECONDS:.0f} ms each way, s", "Ratio"],
        ([name, f"{a:.1f}", f"{b:.1f}", f"{b / a:.2f}"] for name, a, b in zip(RUNS, near, far, strict=True)),
    )
    print(
        f"\nWith the link cut for {CUT_SECONDS} s, the first took {cut:.0f} s and {retries} retries. All tables equal."
    )


@contextmanager
def _server(folder: Path, links: Network) -> Iterator[Store]:
    """The benchmark itself reaches it by its unix socket."""
    tcp = ["--bind", HUB_ADDRESS, "--port", "6379", "--requirepass", os.environ[PASSWORD_VARIABLE]]
    with subprocess.Popen([*inside(links.hub), *server_command(folder, folder / "s", durable=True), *tcp]) as server:
        try:
            store = Store(Address(f"unix://{folder}/s"))
            patiently(store.check, 10)
            yield store
        finally:
            server.kill()


@contextmanager
def _workers(folder: Path, links: Network, store: Store) -> Iterator[None]:
    command = [CLEARING, "worker", "--concurrency", "1", "--redis", f"redis://{HUB_ADDRESS}:6379/0"]
    with ExitStack() as stack:
        log = stack.enter_context((folder / "workers.log").open("ab"))
        for host in links.hosts:
            worker = stack.enter_context(subprocess.Popen([*inside(host), *command], stderr=log))
            stack.callback(worker.send_signal, signal.SIGTERM)
        while len(store.workers()) < len(links.hosts):
            time.sleep(0.1)
        yield
