"""Commitment through the commands, on a cluster and on a live day."""

import json

import clearing as package
from tests.support.cases import clear, saved, with_peaker
from tests.support.live import hurry, stream
from tests.support.processes import clearing, until
from tests.support.tables import assert_same_tables, online, tables_of


def test_workers_commit_as_one_process_does_and_a_sweep_can_stop_at_the_forward_market(cluster, tmp_path):
    case = with_peaker([80, 130, 80, 80], {"start_minutes": 0}, actual={"Town.mw": [80, 130, 80, 140]})
    path = saved(case, tmp_path / "case.json")
    cluster.start_worker()
    printed = cluster.cli("run", path, "--pricing", "convex-hull", "--gap", 0, "--out", tmp_path / "day").stdout
    assert "Commitment gap" in printed
    assert_same_tables(tables_of(tmp_path / "day"), dict(clear(case, pricing="convex-hull", gap=0)))
    cluster.cli("sweep", path, "--forward-only", "--out", tmp_path / "forward")
    assert package.load_results(tmp_path / "forward").summary["results"] == []
    clearing("verify", tmp_path / "forward")
    assert "--forward-only" in cluster.cli("run", path, "--live", "--forward-only", "--detach", code=2).stderr


def test_the_gap_is_shown_while_the_search_goes_on(cluster, shared, tmp_path):
    source = shared / "data" / "pglib-uc" / "rts_gmlc-2020-07-06.json"
    clearing("import", "pglib-uc", source, "--commit", "--out", tmp_path / "case")
    cluster.start_worker()
    run = cluster.detach("run", tmp_path / "case", "--forward-only", "--gap", 0)
    search = until(lambda: cluster.status(run)["commitment"])
    assert search["bound"] < search["cost"]
    assert "against a bound of $3,72" in cluster.cli("status", run).stdout
    cluster.cli("cancel", run)


def test_a_live_outage_starts_a_unit_and_the_day_replays(cluster, tmp_path):
    case = with_peaker([40] * 4, {"start_minutes": 0, "min_up_hours": 2}, a={"committable": True, "stop_mw": 10})
    cluster.start_worker(wait=False)
    run = cluster.detach("run", saved(case, tmp_path / "case.json"), "--live", "--window", 1)
    [first] = until(lambda: stream(cluster, run))
    assert first["online"] == {"A": 1, "P": 0}
    cluster.cli("update", run, saved({"outages": [{"name": "A", "until": 3}]}, tmp_path / "update.json"))
    hurry(cluster, run)
    cluster.end(run)
    cluster.cli("results", run, "--out", tmp_path / "live")
    results = package.load_results(tmp_path / "live")
    assert (online(results), online(results, "A"), len(results.violations)) == ([0, 1, 1, 0], [1, 0, 1, 1], 0)
    assert json.loads(clearing("verify", tmp_path / "live", "--json").stdout)["passed"]
    clearing("replay", tmp_path / "live", "--out", tmp_path / "again")
    assert_same_tables(tables_of(tmp_path / "live"), tables_of(tmp_path / "again"))
