"""Contingencies, line outages and offers: as cases, as imports and as updates."""

import json

import pytest

from clearing import InputError, Results, load_case
from clearing.api import InMemory
from clearing.case.updates import Update, accepted
from clearing.case.write import write_case
from clearing.run.local import clear_locally
from clearing.run.options import Options
from clearing.run.request import RunRequest
from tests.support.cases import across, line, saved
from tests.support.examples import scaled
from tests.support.foreign import MATPOWER, RTS, write_files
from tests.support.grids import grid_case
from tests.support.processes import clearing
from tests.support.tables import assert_close, assert_verifies, column
from tests.support.updates import read_update

LINES = [line("one", limit_mw=60), line("two", limit_mw=60)]


def block(up_to_mw, price, **more):
    return {"name": "A", "up_to_mw": up_to_mw, "price": price} | more


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"contingencies": [{"name": "c", "lines": ["one", "tow"]}]}, r"'c'.*lines: unknown line 'tow'"),
        ({"contingencies": [{"name": "c", "lines": []}]}, r"'c'.*lines"),
        ({"contingencies": "all"}, "contingencies"),
        ({"lines": [line("one", resistance=-0.1)]}, r"'one'.*resistance"),
        ({"lines": [line("one", limit_mw=60, emergency_mw=50)]}, r"one.*emergency_mw.*below limit_mw"),
        ({"forecast": {"one.emergency_mw": [70, 50]}}, r"one.*emergency_mw.*below limit_mw"),
        ({"actual": {"one.online": [1, 0.5]}}, r"one.*online.*must be 0 or 1"),
        ({"offers": [block(50, 20), block(100, 15)]}, r"offers row 2 \('A'\): price: 15 is below the 20"),
        ({"actual_offers": [block(50, 20), block(50, 25)]}, r"actual_offers row 2 .*given twice"),
        ({"offers": [block(50, 20, name="C")]}, "unknown generator 'C'"),
        ({"offers": [block(50, 20, interval=3)]}, "past the case's last"),
        ({"losses": "yes please"}, "losses"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        load_case(across([50, 50], **{"lines": LINES} | changes))


@pytest.mark.parametrize("seed", range(scaled(6)))
def test_a_written_case_reads_back_the_same(tmp_path, seed):
    case = load_case(grid_case(seed, losses=True, surprises=True))
    write_case(case, tmp_path)
    assert load_case(tmp_path).model_dump() == case.model_dump() == load_case(json.loads(case.to_json())).model_dump()


def test_offers_and_contingencies_from_spreadsheets(tmp_path):
    files = {
        "offers.csv": "Name;Time;Up to MW;Price\nA;01.06.2030 01:00;100;20,5\nA;01.06.2030 01:00;40;12\n",
        "lost.csv": "name,lines\nboth,one;two\nfirst,one\n",
    }
    document = across([50, 50], lines=LINES, offers="offers.csv", contingencies="lost.csv", start="2030-06-01T00:00")
    case = load_case(saved(document | {"files": {"date_order": "dmy"}}, write_files(tmp_path, files) / "case.json"))
    assert [(each.interval, each.up_to_mw, each.price) for each in case.offers] == [(2, 100, 20.5), (2, 40, 12)]
    assert case.contingency_lines == {"both": [0, 1], "first": [0]}


def test_check_lists_the_contingencies_that_would_split_an_island(tmp_path):
    document = across([50] * 3, lines=[*LINES, line("spur", to_bus="far")], forecast={"two.online": [1, 0, 0]})
    document |= {"buses": [*document["buses"], {"name": "far"}], "contingencies": "lines"}
    path = saved(document, tmp_path / "case.json")
    facts = json.loads(clearing("check", path, "--json").stdout)
    assert (facts["contingencies"], facts["splitting_contingencies"]) == (3, {"one": [2, 3], "spur": [1, 2, 3]})
    assert "one (in 2 of 3 intervals, from 2), spur" in clearing("check", path).stdout


def imported(tmp_path, *arguments):
    said = clearing("import", *arguments, "--out", tmp_path / "case", "--overwrite").stdout
    return load_case(tmp_path / "case"), " ".join(said.split())


def test_matpower_gives_resistances_ratings_and_dc_losses_and_mends_them(tmp_path):
    text = MATPOWER.replace("1 2 0 0.1 0 0  0 0", "1 2 0.01 0.1 0 0 0 90").replace(
        "1 3 0 0.2 0 60 0", "1 3 -1 0.2 0 60 50"
    )
    path = write_files(tmp_path, {"tiny.m": text.replace("0 0 0 0 0 0];", "0 0 0 0 2 0.03];")}) / "tiny.m"
    case, said = imported(tmp_path, "matpower", path)
    assert [(each.resistance, each.emergency_mw) for each in case.lines] == [(0.02, 90), (0, 60)]
    assert (case.links[0].loss_share, case.loads[-1].bus, case.loads[-1].mw) == (0.03, "2", 2)
    assert "Negative resistances are set to 0: 'L2'." in said
    assert "Emergency ratings below the normal one are raised to it: 'L2'." in said
    assert (case.losses, case.contingencies) == (False, [])
    case, _ = imported(tmp_path, "matpower", path, "--losses", "--contingencies")
    assert (case.losses, case.contingencies) == (True, "lines")


def test_rts_gmlc_gives_resistances_and_ratings(tmp_path):
    branches = {
        "branch.csv": "UID,From Bus,To Bus,R,X,Cont Rating,LTE Rating,STE Rating\nT,1,2,0.01,0.1,90,95,99\n",
        "dc_branch.csv": "UID,From Bus,To Bus,R Line,MW Load,V Mag kV\nDC,1,2,5,100,500\n",
    }
    case, _ = imported(tmp_path, "rts-gmlc", write_files(tmp_path / "rts", RTS | branches), "--losses")
    assert (case.lines[0].resistance, case.lines[0].emergency_mw, case.links[0].resistance) == (0.01, 99, 0.002)
    assert (case.losses, case.contingencies) == (True, [])


@pytest.mark.parametrize("losses", [False, True])
@pytest.mark.parametrize("method", ["coordinated", "hogan"])
def test_a_live_day_takes_line_outages_and_longer_curves(tmp_path, method, losses):
    lines = [each | {"resistance": 1e-5, "emergency_mw": 90} for each in LINES]
    case, updates = load_case(across([80] * 6, lines=lines, contingencies="lines", losses=losses)), []
    news = [
        {"outages": [{"name": "one"}]},
        {"outages": [{"name": "two", "until": 4}]},
        {"returns": [{"name": "one"}], "offers": [block(30, 11), block(60, 12), block(100, 13)]},
        {"actual_offers": [block(100, 14, interval=6)]},
    ]
    for released, document in enumerate(news, 1):
        path = saved(document, tmp_path / "update.json")
        update = accepted(read_update(path, case), path, case, updates, released)
        updates.append(Update.model_validate_json(update.model_dump_json()))
    results = Results(
        InMemory(clear_locally(RunRequest(case, Options(live=True, method=[method], window=[3]), updates)))
    )
    assert_close(column(results.dispatch, "mw", resource="A"), [80, 60, 0, 80, 80, 80], 0.01)
    assert_close(column(results.prices, "lmp", bus="east"), [10, 50, 50, 13, 13, 14], 0.01)
    assert_verifies(results, tmp_path / "day")


def test_an_update_may_not_change_a_published_offer(tmp_path):
    case, path = load_case(across([80] * 3)), saved({"offers": [block(100, 11, interval=2)]}, tmp_path / "update.json")
    with pytest.raises(InputError, match="offers: changes interval 2, but 1 to 2 are already published"):
        accepted(read_update(path, case), path, case, [], 2)
