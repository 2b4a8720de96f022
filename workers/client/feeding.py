"""A long run that is drained gets its series a few days ahead of its jobs, and Redis drops them afterwards."""

from collections.abc import Iterator

from clearing.run.jobs import job_of_day
from clearing.run.order import Order
from clearing.run.request import RunRequest
from clearing.run.tracks import SHARED
from workers.store import parts, runs
from workers.store.keys import run_key, values_key
from workers.store.series import Blocks, block_key, series_of
from workers.store.spec import described_successor
from workers.store.store import Store
from workers.worker.broker import send_once

SPARE_DAYS = 3  # beyond those that the workers could be clearing


def can_be_fed(request: RunRequest) -> bool:
    """A live market keeps all in Redis, since other commands read it there."""
    return request.case.is_chained and not request.options.live


def blocks_of_days(request: RunRequest, first_day: int, last_day: int) -> Iterator[tuple[str, bytes]]:
    """The series that these days' jobs read and no earlier ones do, by their names in the store."""
    chain, blocks = request.chain, Blocks(request.case)

    def after(day: int) -> int:
        return blocks.read_by(0, chain.last_read(day) + 1).stop if day else 0

    for number in range(after(first_day - 1), after(last_day)):
        for label, columns in series_of(request).items():
            yield block_key(label, number), blocks.encoded(columns, number)


def feed(store: Store, run: str, request: RunRequest, days_done: int) -> None:
    found, chain = runs.fields(store, run), request.chain
    order, blocks = Order(chain), Blocks(request.case)

    def oldest(day: int) -> int:
        """The first block that a day's jobs read. Those of the first period stay, since each new worker reads them."""
        first = blocks.read_by(chain.lead(max(day, 1), request.plan.longest_window), chain.end).start
        return max(first, blocks.read_by(0, request.case.intervals_per_period).stop)

    ahead = order.lag + SPARE_DAYS
    for day in range(int(found.get("days_fed", 1)) + 1, min(days_done + ahead, chain.count) + 1):
        for name, raw in blocks_of_days(request, day, day):
            note, pieces = parts.split(name, raw)
            store.calls(("HSET", run_key(run, "parts"), *piece) for piece in pieces)
            store.call("HSET", values_key(run, SHARED), name, note)
        spent = range(oldest(day - ahead), oldest(day - ahead + 1))
        arguments = {
            "day": day,
            "successor": described_successor(
                order.awaited(job_of_day("forward", SHARED, chain.day(day))), found["spec"]
            ),
            "deletes": [block_key(label, number) for number in spent for label in series_of(request)],
        }
        if messages := store.transition("feed", run, arguments, SHARED):
            send_once(store.address, messages)
