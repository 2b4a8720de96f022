"""`clearing study`."""

import signal
import subprocess

import polars as pl
import pytest

from clearing import ClearingError, InputError, load_case, study
from clearing.run.vary import parse_vary
from tests.support.cases import battery, clear, saved, two_units, with_peaker
from tests.support.chains import chained
from tests.support.processes import CLEARING, clearing, patched_worker, until
from tests.support.tables import assert_same_tables, tables_of
from workers.store import runs

FAILS_AT_13 = """
import clearing.run.{module} as jobs

def job(place, *more, usual=jobs.{job}):
    if place.case.generators[0].price == 13:
        raise RuntimeError("unlucky")
    return usual(place, *more)

jobs.{job} = job
"""


def test_each_variants_tables_equal_those_of_a_run_of_its_own(tmp_path):
    case = with_peaker([60, 130, 90, 140], {"forced_outage_rate": 0.3, "repair_hours": 1})
    base = load_case(saved(chained(case, 2, 1), tmp_path / "base.json"))
    saved({"base": "base.json", "storage": [battery()]}, tmp_path / "stored.json")
    draws = ("--scenarios", 2, "--load-error", "normal:0.1", "--outages", "--method", "myopic", "--method", "tlmp")
    varied = ("--vary", "A.price=12,15", "--vary", "P.start_cost=0", "--variant", "stored.json")
    printed = clearing("study", "base.json", *varied, *draws, "--xlsx", "--out", "out", cwd=tmp_path).stdout
    own = {f"A.price={price},P.start_cost=0": base.changed({"A.price": price, "P.start_cost": 0}) for price in (12, 15)}
    own |= {"base": base, "stored": tmp_path / "stored.json"}
    for name, case in own.items():
        alone = clear(case, scenarios=2, load_error="normal:0.1", outages=True, method=["myopic", "tlmp"])
        assert_same_tables(tables_of(tmp_path / "out" / name), alone)
    clearing("verify", tmp_path / "out" / "stored")
    files = {"comparison.csv", "comparison.json", "report.html", "report.xlsx"}
    assert {path.name for path in (tmp_path / "out").iterdir()} == {*own, *files}
    assert all(text in printed for text in ("What changed", "stored", "±"))

    clearing("compare", "out/base", "out/stored", "--out", "again", cwd=tmp_path)
    studied, compared = (pl.read_csv(tmp_path / name / "comparison.csv") for name in ("out", "again"))
    assert compared.equals(studied.filter(pl.col("variant").is_in(["base", "stored"])))


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_study_resumes(tmp_path, how):
    path, out = saved(two_units([50, 150] * 15, storage=[battery()]), tmp_path / "case.json"), tmp_path / "out"
    arguments = ["study", path, "--vary", "A.price=11,12,13,14,15", "--workers", "1", "--no-report", "--out", out]
    with subprocess.Popen([CLEARING, *arguments], stderr=subprocess.PIPE, text=True) as command:
        [first, *_] = until(lambda: list(tmp_path.glob(".out.partial/*/variants/[!.]*/summary.json")))
        written = first.read_bytes()
        command.send_signal(how)
        assert "Traceback" not in command.communicate(timeout=60)[1]
    assert not out.exists()
    assert "--overwrite" in clearing(*arguments, "--window", 2, code=2).stderr
    assert "resuming the study after" in clearing(*arguments).stderr
    assert (out / first.parent.name / "summary.json").read_bytes() == written
    for price in range(11, 16):
        assert_same_tables(tables_of(out / f"A.price={price}"), clear(load_case(path).changed({"A.price": price})))
    assert {each.name for each in tmp_path.iterdir()} == {"case.json", "out"}


@pytest.mark.parametrize(("module", "job"), [("window_jobs", "price"), ("day_jobs", "forward")])
def test_a_variant_that_fails_leaves_the_others_whole_and_nothing_in_redis(cluster, tmp_path, module, job):
    patched_worker(cluster, FAILS_AT_13.format(module=module, job=job))
    case, settings = load_case(two_units([50, 150])), {"redis": cluster.url, "out": tmp_path / "out", "report": False}
    with pytest.raises(ClearingError, match=r"variant A.price=13: .*unlucky") as error:
        study(case, vary={"A.price": [13, 14]}, **settings)
    comparison = error.value.results
    assert comparison.table.filter(measure="cost")["variant", "difference"].rows() == [("base", 0), ("A.price=14", 600)]
    assert comparison.results["A.price=14"].verify() == []
    assert runs.run_ids(cluster.store) == []

    again = study(case, variants={"cheap": case.changed({"A.price": 1})}, overwrite=True, **settings)
    assert {each.name for each in (tmp_path / "out").iterdir() if each.is_dir()} == set(again.results)


def test_bad_input_in_any_variant_is_named_before_anything_is_queued(cluster, tmp_path):
    case, bad = two_units([50]), saved({"base": "paper-a", "remove": ["Nobody"]}, tmp_path / "bad.json")
    with pytest.raises(InputError) as error:
        study(case, vary={"A.max_mw": [5, -1]}, variants={"other": bad}, redis=cluster.url, out=tmp_path / "out")
    first, second = error.value.problems
    assert first.startswith("variant A.max_mw=-1: generators row 1 ('A'): max_mw")
    assert second.startswith(f"variant other: {bad}: remove")
    for wrong in ({"variants": {"BASE": case}}, {"vary": {"A.price": 3}}, {"outages": True}, {"windw": 2}):
        with pytest.raises(InputError):
            study(case, redis=cluster.url, **wrong)
    assert runs.run_ids(cluster.store) == []
    assert not list(tmp_path.glob("*out*"))


def test_only_a_variant_need_have_something_to_draw():
    case = load_case(two_units([150], a={"repair_hours": 1}))
    found = study(case, vary={"A.forced_outage_rate": [0.5]}, outages=True, scenarios=6, workers=1, progress=False)
    base, failing = found.table.filter(measure="unserved_mwh")["mean"]
    assert base == 0 < failing < 50
    assert found.results["base"].verify() == []


def test_values_as_they_are_typed():
    typed = ["a=1, .5,none,true,text", "b.offer=[[1,2],[3,4]],[[5,6]]"]
    assert parse_vary(typed) == {"a": [1, 0.5, None, True, "text"], "b.offer": [[[1, 2], [3, 4]], [[5, 6]]]}
    for wrong in (["a"], ["a=1,"], ["=1"], ["a=1", "a=2"]):
        with pytest.raises(InputError, match="--vary"):
            parse_vary(wrong)
