"""The store's own work must not grow with workers times runs. Workers here announce themselves, and take no job."""

import random

import pytest

from clearing import connect
from workers.metrics.exporter import ClusterCollector
from workers.store.keys import ACTIVE, run_key
from workers.worker.reaper import Reaper

RUNS = 8


def announced(cluster, workers):
    reapers = [Reaper(cluster.store, f"worker-{number}", 1, 1) for number in range(workers)]
    for reaper in (*reapers, *reapers):
        reaper.announce(600)
    return reapers


def calls(cluster, action):
    def counted():
        found = cluster.store.call("INFO", "commandstats")
        return {name.removeprefix("cmdstat_"): each["calls"] for name, each in found.items()}

    before = counted()
    action()
    return {name: count - before.get(name, 0) for name, count in counted().items()}


@pytest.fixture
def sweeps(cluster):
    """Their forward jobs are taken to be done."""
    ids = [connect(cluster.url).submit("paper-a", scenarios=2000, load_error="normal:0.1").id for _ in range(RUNS)]
    for run in ids:
        cluster.store.call("HSET", run_key(run), "admits", 1)
    return ids


def test_runs_share_the_room_that_workers_have(cluster, sweeps):
    announced(cluster, 200)
    cluster.store.call("LPUSH", "clearing:queue:batch", *["{}"] * 200)
    for run in sweeps:
        assert calls(cluster, lambda run=run: cluster.store.script("reaper", run, {"due": []}))["hvals"] == 0
    assert [cluster.store.call("HLEN", run_key(run, "open")) for run in sweeps] == [2 + 2 * 200 // RUNS] * RUNS


def test_a_run_takes_more_than_its_share_while_the_queue_is_empty(cluster, sweeps):
    announced(cluster, 200)
    cluster.store.call("DEL", "clearing:queue:batch")
    for _ in range(9):
        cluster.store.script("reaper", sweeps[0], {"due": []})
    assert cluster.store.call("HLEN", run_key(sweeps[0], "open")) == 2 + 2 * 200


def test_many_workers_reap_no_more_often_than_two(cluster, sweeps, monkeypatch):
    monkeypatch.setattr("workers.worker.reaper.ANNOUNCE_SECONDS", 600)
    monkeypatch.setattr("workers.worker.reaper.UNHURRIED_REAPER_SECONDS", 0)
    monkeypatch.setattr("workers.worker.reaper.random", random.Random(1))
    reapers = announced(cluster, 200)
    made = calls(cluster, lambda: [reaper.round(lambda messages: None) for reaper in reapers * 30])
    assert 30 <= made["zrange"] / 2 <= 120


def test_a_scrape_reads_the_workers_once_for_all_runs(cluster, sweeps):
    announced(cluster, 20)
    for_all = calls(cluster, lambda: list(ClusterCollector(cluster.store).collect()))
    cluster.store.call("SREM", ACTIVE, *sweeps[1:])
    for_one = calls(cluster, lambda: list(ClusterCollector(cluster.store).collect()))
    assert for_all["zrangebyscore"] == for_one["zrangebyscore"] > 0
