"""Every file of ../shared/exports gives its right result."""

import pytest

from clearing import InputError, load_case
from clearing.importers.matpower import import_matpower
from clearing.importers.psse import PsseFiles, import_psse
from clearing.importers.pypsa_case import import_pypsa
from tests.support.cases import clear
from tests.support.foreign import write_files

COSTS = {
    "entsoe-zone-in-cell": 186_000,
    "ercot-dst-suffix": 10 * sum(range(1024, 1049)),  # the 25 hours of 5 November
    "nyiso-zone-column": 152_280,
    "unused-zone-columns": 242_760,
    "entsoe-spring-profile": 232_740,
    "xlsx-1900-times": 1530,
    "xlsx-1904-times": 1530,
}
PYPSA_COSTS = {"pset_com_forced": 35_300, "sign_kw_small": 72_300, "st_gas": 5400, "piecewise": 5400}
PYPSA_REFUSALS = {
    "com_modular": "p_nom_mod",
    "esum_w": "e_sum_max needs the snapshot weightings",
    "st_emin": "e_initial",
}


@pytest.fixture
def exports(shared):
    return shared / "exports"


@pytest.fixture
def raw(exports):
    def imported(name, offers="offers.csv", contingencies=None):
        folder = exports / "psse"
        return import_psse(PsseFiles(folder / f"{name}.raw", folder / offers, contingencies and folder / contingencies))

    return imported


def cost(case):
    return clear(case, forward_only=True, gap=0).summary["forward"]["cost"]


def copied(folder, to, old, new):
    to.mkdir()
    for path in folder.iterdir():
        (to / path.name).write_bytes(path.read_bytes())
    return write_files(to, {"case.toml": (folder / "case.toml").read_text().replace(old, new)})


def test_nothing_is_missed(exports):
    folders = {path.name for path in exports.iterdir() if path.is_dir()}
    assert folders == {*COSTS, "xlsx-text-thousands", "psse", "pypsa"}
    assert {path.stem for path in (exports / "pypsa").iterdir()} == {*PYPSA_COSTS, *PYPSA_REFUSALS, "quad_big"}


@pytest.mark.parametrize("name", COSTS)
def test_a_cases_cost(exports, name):
    assert cost(load_case(exports / name)) == pytest.approx(COSTS[name])


def test_ercots_stated_cost_is_that_of_the_day_before(exports, tmp_path):
    folder = copied(exports / "ercot-dst-suffix", tmp_path / "case", "11-05", "11-04")
    assert cost(load_case(folder)) == pytest.approx(242_760)


def test_nyiso_needs_no_setting(exports, tmp_path):
    folder = copied(exports / "nyiso-zone-column", tmp_path / "case", "skip_columns", "# skip_columns")
    assert cost(load_case(folder)) == pytest.approx(152_280)


def test_unused_columns_are_named(exports, caplog):
    load_case(exports / "unused-zone-columns")
    assert all(f"{name}: no element names this profile" in caplog.text for name in ("COAST", "N.Y.C.", "WEST"))


def test_the_spring_profile(exports):
    folder = exports / "entsoe-spring-profile"
    case = import_matpower(folder / "grid.m", profile=folder / "profile.csv").case
    assert (case.intervals, cost(case)) == (23, pytest.approx(232_740))


def test_thousands_in_a_workbooks_text(exports, tmp_path):
    with pytest.raises(InputError, match=r"'1\.200' may be 1200 or 1\.200; set files\.decimal"):
        load_case(exports / "xlsx-text-thousands")
    folder = copied(exports / "xlsx-text-thousands", tmp_path / "case", "start", 'files = { decimal = "," }\nstart')
    assert cost(load_case(folder)) == pytest.approx(564_000)


@pytest.mark.parametrize("name", ["plain", "bare", "v35_one_bare"])
def test_a_section_ends_at_0(raw, name):
    assert (len(raw(name).case.lines), cost(raw(name).case)) == (3, pytest.approx(1000))


def test_the_other_raw_files(raw):
    assert cost(raw("ids_text_order", "ids_text_order3.csv").case) == pytest.approx(3800)
    # The file that is corrected by hand still names the table, which doubles its 0.2 once more.
    assert [raw(name).case.lines[-1].reactance for name in ("correction", "correction_by_hand")] == [0.2, 0.4]
    assert raw("ms", contingencies="winding.con").case.contingencies[0].lines == ["1-2-3-T winding 1"]
    notes = " ".join(raw("left_out_wide").notes)
    for words in ("Multi-terminal DC lines are left out: 'MT'", "FACTS devices are left out: 'F'", "draw: '3_1'"):
        assert words in notes
    assert "RATING" not in notes
    assert "the case does not split them: '3'" in " ".join(raw("split").notes)


@pytest.mark.slow
@pytest.mark.parametrize("name", PYPSA_COSTS)
def test_a_networks_cost(exports, name):
    assert cost(import_pypsa(exports / "pypsa" / f"{name}.nc").case) == pytest.approx(PYPSA_COSTS[name])


@pytest.mark.parametrize("name", PYPSA_REFUSALS)
def test_a_networks_refusal(exports, name):
    with pytest.raises(InputError, match=PYPSA_REFUSALS[name]):
        import_pypsa(exports / "pypsa" / f"{name}.nc")


def test_a_quadratic_cost_with_a_huge_p_nom(exports):
    imported = import_pypsa(exports / "pypsa" / "quad_big.nc")
    assert "A price may then be off by up to" in " ".join(imported.notes)
    assert 6850 <= cost(imported.case) <= 6900
    assert cost(import_pypsa(exports / "pypsa" / "quad_big.nc", blocks=100).case) == pytest.approx(6850, abs=0.5)
