"""`import psse`."""

import re
from collections import defaultdict

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from clearing import InputError
from clearing.grid.grid import Grid
from clearing.importers.matpower import import_matpower
from clearing.importers.psse import PsseFiles, import_psse
from tests.support.cases import clear
from tests.support.foreign import PSSE, write_files
from tests.support.processes import clearing


def psse(folder, **changed):
    write_files(folder, PSSE | {f"grid.{suffix}": text for suffix, text in changed.items()})
    subsystems = folder / "grid.sub" if "sub" in changed else None
    return import_psse(PsseFiles(folder / "grid.raw", folder / "grid.csv", folder / "grid.con", subsystems))


def test_every_part_of_a_raw_file(tmp_path):
    imported = psse(tmp_path)
    case, notes = imported.case, " ".join(imported.notes)
    assert case.bus_names == ["1", "2", "3", "1-2-3-W"]
    # The system's base is 200 MVA. Winding 1 has (0.1 + 0.3 - 0.2) / 2, and pair 3-1 is given on 100 MVA.
    assert [(line.name, line.reactance, line.limit_mw, line.emergency_mw) for line in case.lines] == [
        ("1-2-A", 0.05, 50, 70),
        ("1-2-T", 0.21, 100, 110),
        ("1-2-3-W winding 1", 0.1 / 2, 100, None),
        ("1-2-3-W winding 2", 0, None, None),
        ("1-2-3-W winding 3", 0.095, 50, None),
    ]
    assert [line.shift_degrees for line in case.lines] == [0, 5, 0, 0, 3]
    assert [(link.name, link.min_mw, link.max_mw) for link in case.links] == [("DC 1-2", 0, 100), ("VSC 1-3", None, 40)]
    assert case.links[0].loss_share == pytest.approx(10 * (100 / 500) ** 2 / 100)
    assert [(load.name, load.mw) for load in case.loads] == [("D2", 45 + 3 + 4 + 8), ("D3", 20), ("Shunt3", 2)]
    assert [(unit.name, unit.min_mw, unit.max_mw, unit.offer) for unit in case.generators] == [
        ("1_1", 10, 200, [(50, 20), (200, 30)]),
        ("2_1", 7, 7, None),
    ]
    assert {each.name: each.lines for each in case.contingencies} == {
        "BOTH": ["1-2-A", "1-2-T"],
        "STAR": ["1-2-3-W winding 2", "1-2-3-W winding 3"],
    }
    for words in ("held at their PG, at no cost: '2_1'", "'2-1-B', '1_G2'", "transformers: 'UNIT'", "action: 'GONE'"):
        assert words in notes
    assert "FACTS devices are left out: 'F1'" in notes and "At an isolated bus, and left out: 'D4'" in notes
    assert "3 of 4 buses, 3 of 4 loads, 2 of 3 machines, 2 of 3 branches and two-winding transformers, 1 of 1" in notes


RAW = PSSE["grid.raw"]
END = re.compile(r"^0 /.*", re.MULTILINE)
MODERN = """0,100,35,0,0,60
a title
0
GENERAL, THRSHZ=0.0001
RATING, 1, "RATE1", "A/B"
0 / END OF SYSTEM-WIDE DATA
1,'A',230,3
2,'B',230,1
3,'C',230,1
0 / END OF BUS DATA
3,'1',1,1,1,100
0 / END OF LOAD DATA
0 / END OF FIXED SHUNT DATA
1,'1',0,0,9,-9,1,0,0,100,0,1,0,0,1,1,100,300,0
0 / END OF GENERATOR DATA
1,2,'A',0,0.1,0,'',50
0 / END OF BRANCH DATA
{switches}0 / END OF SYSTEM SWITCHING DEVICE DATA
{transformers}0 / END OF TRANSFORMER DATA
0 / END OF AREA DATA
0 / END OF TWO-TERMINAL DC DATA
0 / END OF VSC DC LINE DATA
{corrections}0 / END OF IMPEDANCE CORRECTION DATA
0
0
0
0
0
0
0
0
0
{substations}0
Q
"""
ONE_LINE = "CONTINGENCY A\nOPEN LINE FROM BUS 1 TO BUS 2 CKT A\nEND\nEND\n"


def modern(**sections):
    return MODERN.format_map(defaultdict(str, sections))


def winding(tap=1, degrees=0, table=0):
    return f"{tap},0,{degrees},{'0,' * 15}1.1,0.9,1.1,0.9,33,{table}\n"


def three_windings(status=1, first=None):
    impedances = "0,0.3,100,0,0.5,100,0,0.4,100\n"
    return f"1,2,3,'W',1,1,1,0,0,2,'T',{status}\n{impedances}{first or winding()}{winding() * 2}"


TWO_WINDINGS = f"2,3,0,'T',1,1,1,0,0,2,'T',1\n0,0.1,100\n{winding()}1,0\n"
FILES = [RAW, modern(transformers=TWO_WINDINGS, switches=f"1,3,'@1',0.0001,{'70,' * 12}1,1,1,2,'CB'\n")]


@given(st.sampled_from(FILES), st.data())
def test_comments_and_separators_change_nothing(tmp_path, text, data):
    clean = psse(tmp_path, raw=text, con=ONE_LINE)
    ends = st.sampled_from(
        ["0", " 0 ", "0,", "0 / BEGIN LOAD DATA", "0/end", "0 END OF DATA", "@! a note\n0\n", *END.findall(text)]
    )
    *heading, body = text.split("\n", 3)
    body = END.sub(lambda _: data.draw(ends), body).replace(",", data.draw(st.sampled_from([",", " , ", " ", "\t"])))
    changed = psse(tmp_path, raw="\n".join([*heading, body]), con=ONE_LINE)
    assert (changed.case, changed.notes) == (clean.case, clean.notes)


@pytest.mark.parametrize("written", ["", "0\n0"])
@pytest.mark.parametrize(
    ("text", "last_section"), [(FILES[0], "FACTS CONTROL DEVICE"), (FILES[1], "TRANSFORMER")], ids=["old", "modern"]
)
def test_no_record_vanishes_with_an_end_too_many_or_too_few(tmp_path, text, last_section, written):
    """The file is refused if any record follows the changed end, and otherwise gives the same case."""

    def with_changed(end):
        return psse(tmp_path, raw=text[: end.start()] + written + text[end.end() :], con=ONE_LINE)

    ends = list(END.finditer(text))
    [last] = [number for number, end in enumerate(ends) if f"END OF {last_section} DATA" in end[0]]
    for end in ends[:last]:
        with pytest.raises(InputError, match="is there a 0 too many or too few above it"):
            with_changed(end)
    clean = psse(tmp_path, raw=text, con=ONE_LINE)
    for end in ends[last:]:
        assert with_changed(end).case == clean.case, end[0]


def test_a_modern_file_may_lack_the_sections_that_came_with_it(tmp_path):
    text = modern(transformers=TWO_WINDINGS)
    old = re.sub(r"(GENERAL|RATING|0 / END OF SYSTEM).*\n", "", text)
    assert psse(tmp_path, raw=END.sub("0", old), con=ONE_LINE).case == psse(tmp_path, raw=text, con=ONE_LINE).case


def test_machines_and_circuits_keep_their_ids(tmp_path):
    machines = "".join(f"1,{id_},0,0,9,-9,1,0,0,100,0,1,0,0,1,1,100,{mw},0\n" for id_, mw in (("'10'", 1), ("3", 2)))
    text = modern(switches="2,3,'1',0.01,70,80\n").replace("0 / END OF GEN", f"{machines}1,'2 ',7\n0 / END OF GEN")
    text = text.replace("0 / END OF BRANCH", "1,-2,'2',0,1.0D-1\n1,2,,0,0.2\n0 / END OF BRANCH")
    imported = psse(tmp_path, raw=text, con=ONE_LINE, csv="bus,id,price\n1,3,5\n1,2,6\n")
    units = [(unit.name, unit.max_mw, unit.price) for unit in imported.case.generators]
    assert units == [("1_1", 0, 0), ("1_10", 0, 0), ("1_3", 2, 5), ("1_2", 9999, 6)]
    assert "Generators with no PT may run from 0 to 9,999 MW: '1_2'." in imported.notes
    assert imported.case.lines[0].limit_mw == 50
    lines = [(line.name, line.reactance, line.emergency_mw) for line in imported.case.lines]
    assert lines == [("1-2-A", 0.1, None), ("1-2-2", 0.1, None), ("1-2-1", 0.2, None), ("2-3-1", 0.01, 80)]


def test_impedance_correction(tmp_path):
    shifter = TWO_WINDINGS.replace(winding(), winding(degrees=5, table=1))
    tables = "1,-30,9,0,-25,9,0,-20,9,0,-15,9,0,-10,9,0,-5,9,0\n0,1,0,10,3,0,0,0,0\n2,0.9,2,0,1.0,4,0,0,0,0\n"
    text = modern(transformers=shifter + three_windings(first=winding(1.05, table=2)), corrections=tables)
    reactances = [line.reactance for line in psse(tmp_path, raw=text, con=ONE_LINE).case.lines[1:]]
    assert reactances == pytest.approx([0.1 * (1 + 3) / 2, (0.3 + 0.4 - 0.5) / 2 * 4 * 1.05, 0.2, 0.3])
    unended = text.replace("10,3,0,0,0,0", "10,3,0").replace("\n1,0\n", "\n,0\n")
    assert psse(tmp_path, raw=unended, con=ONE_LINE).case == psse(tmp_path, raw=text, con=ONE_LINE).case
    notes = psse(tmp_path, raw=modern(transformers=shifter), con=ONE_LINE).notes
    assert "table(s) 1 that the case does not state" in notes[-1]


@pytest.mark.parametrize(
    ("status", "opened", "lost"),
    [(1, [1], [1]), (1, [3], [3]), (1, [2], [2]), (1, [1, 3], [1, 3]), (1, [1, 2, 3], [2, 3]), (4, [3], [3])],
)
def test_one_winding_is_opened(tmp_path, status, opened, lost):
    def statement(bus):
        others = [other for other in (1, 2, 3) if other != bus]
        return f" open threewinding at bus {bus} to bus {others[0]} to bus {others[1]} ckt W\n"

    con = f"CONTINGENCY W\n{''.join(map(statement, opened))}END\n"
    con += f"CONTINGENCY GONE\n{statement(1).replace('W', 'X')}END\nEND\n"
    imported = psse(tmp_path, raw=modern(transformers=three_windings(status)), con=con)
    assert [each.lines for each in imported.case.contingencies] == [[f"1-2-3-W winding {n}" for n in lost]]
    assert "unknown element or action: 'GONE'" in str(imported.notes) and "Not understood" not in str(imported.notes)


@pytest.mark.parametrize(
    ("switches", "is_split"),
    [("1,2,'1','CB',2,0\n", True), ("1,2,'1','CB',2,0\n1,3,'1','CB',2,1\n3,2,'1','CB',2,1\n", False)],
)
def test_a_bus_that_open_breakers_split_is_named(tmp_path, switches, is_split):
    nodes, terminals = "1,'N1',3,1\n2,'N2',3,1\n3,'N3',3,1\n", "3,1,'L','1'\n3,2,'2',2,'T'\n"
    text = modern(transformers=TWO_WINDINGS, substations=f"7,'YARD',0,0\n{nodes}0\n{switches}0\n{terminals}0\n")
    notes = str(psse(tmp_path, raw=text, con=ONE_LINE).notes)
    assert "Substations are left out, with their coordinates and switches: 'YARD'" in notes
    assert ("the case does not split them: '3'" in notes) == is_split


def test_the_command_writes_a_case_that_clears(tmp_path):
    write_files(tmp_path, PSSE)
    clearing("import", "psse", "grid.raw", "--offers", "grid.csv", "--out", "case", cwd=tmp_path)
    assert clear(tmp_path / "case").summary["forward"]["cost"] == pytest.approx(50 * 20 + (82 - 7 - 50) * 30, abs=0.01)


@pytest.mark.parametrize(
    "offers",
    ['name,offer\n1-1,"[[50,20],[200,30]]"\n', "Bus;ID;MW 1;Price 1;MW 2;Price 2\n1;'1';50;20;200;30\n1;g2;5;1;;\n"],
)
def test_other_layouts_of_offers(tmp_path, offers):
    assert psse(tmp_path, csv=offers).case.generators[0].offer == [(50, 20), (200, 30)]


def test_contingencies_by_rule(tmp_path):
    rule = "SINGLE BRANCH IN SUBSYSTEM 'ALL'\nEND\n"
    with pytest.raises(InputError, match=r"grid.con: line 1: .* --subsystems"):
        psse(tmp_path, con=rule)
    case = psse(tmp_path, con=rule, sub="SUBSYSTEM 'ALL'\n AREA 1\nEND\nEND\n").case
    assert [each.lines for each in case.contingencies][:2] == [["1-2-A"], ["1-2-T"]]


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"raw": PSSE["grid.raw"].partition("0 / END OF GENERATOR")[0]}, "is the file cut short"),
        ({"raw": PSSE["grid.raw"].replace("45.0", "lots")}, 'grid.raw: line 9: .*"lots"'),
        ({"raw": PSSE["grid.raw"].replace("0, 200.0, 33", "1, 200.0, 33")}, "holds changes to another case"),
        ({"csv": "bus,price\n1,5\n"}, "row 2: id: is needed, since bus '1' has 2 generators"),
        ({"csv": "name,price\n1_2,5\n"}, "row 2: the RAW file has no generator '1_2'"),
        ({"csv": "name,price\n2_1,\n"}, "row 2: price: is required"),
        ({"con": "a shopping list\n"}, "has no contingency"),
    ],
)
def test_a_fault_is_named(tmp_path, changed, message):
    with pytest.raises(InputError, match=message):
        psse(tmp_path, **changed)


def flows(case, injection):
    """By the pair of buses."""
    grid = Grid(case.bus_names, case.lines, [], [], None)
    by_line = grid.state(()).network.flows(np.array([[injection[bus] for bus in case.bus_names]]))[0]
    totals = {}
    for line, mw in zip(case.lines, by_line, strict=True):
        ends = line.from_bus, line.to_bus
        totals[min(ends, ends[::-1])] = totals.get(min(ends, ends[::-1]), 0) + (mw if ends < ends[::-1] else -mw)
    return totals


@pytest.mark.parametrize(
    ("raw", "twin", "tolerance_mw"),
    [("RTS-GMLC.RAW", "../matpower/RTS_GMLC.m", 1e-6), ("ACTIVSg200.RAW", "case_ACTIVSg200.m", 1e-3)],
)
def test_a_raw_file_has_its_twins_flows(shared, raw, twin, tolerance_mw):
    """The twin of ACTIVSg200 rounds its reactances to six decimals, and the RAW file to six digits."""
    folder = shared / "data" / "psse"
    ours, theirs = import_psse(PsseFiles(folder / raw, folder / twin)).case, import_matpower(folder / twin).case
    mw = np.random.default_rng(0).normal(0, 50, len(theirs.buses))
    injection = dict(zip(theirs.bus_names, mw - mw.mean(), strict=True))
    assert flows(ours, injection) == pytest.approx(flows(theirs, injection), abs=tolerance_mw)


def test_versions_34_and_35_agree(shared, tmp_path):
    (tmp_path / "o.csv").write_text("bus,price\n1,20\n2,40\n")
    paths = (shared / "data" / "psse" / f"case14_v{version}.raw" for version in (34, 35))
    imported = [import_psse(PsseFiles(path, tmp_path / "o.csv")) for path in paths]
    first, second = (each.case for each in imported)
    assert imported[0].notes[1:] == imported[1].notes[1:]
    assert (len(first.lines), first.loads) == (20, second.loads)
    assert [line.reactance for line in first.lines] == pytest.approx([line.reactance for line in second.lines])
