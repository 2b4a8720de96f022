"""Whatever is done to a file, its parser gives a case or a clear error that names a file."""

import json
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from clearing import InputError, load_case
from clearing.case.reading import load_actual
from clearing.case.updates import accepted
from clearing.examples import example_folders
from clearing.files.settings import DETECT
from clearing.importers.load_shape import ProfileChoice, add_load_shape
from clearing.importers.matpower import import_matpower
from clearing.importers.pglib_uc import import_pglib_uc
from clearing.importers.psse import PsseFiles, import_psse
from clearing.importers.rts_gmlc import import_rts_gmlc
from tests.inputs.test_files import TABLES, TOP, as_csv, as_parquet, as_xlsx
from tests.inputs.test_times import table
from tests.support.cases import random_case
from tests.support.examples import draws
from tests.support.foreign import MATPOWER, PGLIB_UC, PSSE, RTS, write_files
from tests.support.updates import read_update

JUNK = [b"", b"\x00", b"\xff\xfe", b'"', b"'", b",", b";", b"\n", b"[", b"]", b"{", b"}", b"-", b".", b"%", b"e999"]
VALUES = [
    b"NaN",
    b"Inf",
    b"-1",
    b"0",
    b"1e308",
    b"1e-308",
    b"9" * 400,
    b"null",
    b"true",
    b'"x"',
    b"[]",
    b"{}",
    b"[[]]",
    b"0.5",
    b'""',
]
CASE_A = load_case("paper-a")
UPDATE = {
    "first_interval": 3,
    "forecast": {"Load.mw": [60, 70]},
    "actual": {"Gen1.max_mw": [9]},
    "measured": {"interval": 2, "mw": {"Gen1": 5}, "stored_mwh": {"ESR": 1}},
}
ARITHMETIC = """[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD] = idx_bus;
base = mpc.bus(1, BUS_I) * 1e3;
if base > 5
  k = find(mpc.bus(:, PD) > 0);
  mpc.bus(k, [PD 4]) = mpc.bus(k, 3:4) / (base^2 / sqrt(4e12));
end
"""
DAY = {"start": "2024-01-15", "timezone": "Europe/Berlin", "interval_minutes": 60, "forecast": "f.csv"}
DAY |= {"loads": [{"name": "Town"}]}
KEPT = {
    "case.json": json.dumps(DAY | {"intervals": 2, "generators": "g.csv", "offers": "o.csv"}),
    "g.csv": "name,Max,mw1,price1,Notes\n,kW,MW,$/MWh,\nA,900,1,($5.5),old\n#B,1,1,1,\nC,100,1,$7,\nTotal,1000,,,\n",
    "o.csv": "name,Date,HE,up_to_mw,price\nA,2024-01-15,1,1,5\nA,2024-01-15,2,1,6\n",
    "f.csv": "name,Hour,value (kW)\nTown.mw,1,5\nTown.mw,2,6\n",
}


def tables(save):
    return {
        "case.json": json.dumps(TOP | {name: f"{name}.csv" for name in TABLES}),
        **{f"{name}.csv": save(rows) for name, rows in TABLES.items()},
    }


def update(folder):
    return accepted(read_update(folder / "u.json", CASE_A), folder / "u.json", CASE_A, [], 2)


PARSERS = {
    "json": ({"case.json": json.dumps(random_case(7, errors=True, rough=True))}, load_case),
    "toml": ({"case.toml": (example_folders()["paper-a"] / "case.toml").read_text()}, load_case),
    "csv": (tables(as_csv), load_case),
    "xlsx": (tables(as_xlsx), load_case),
    "parquet": (tables(as_parquet), load_case),
    "scenario": (
        {"s.csv": "interval,Load.mw\n" + "".join(f"{n},50.5\n" for n in range(1, 9))},
        lambda f: load_actual(CASE_A, f / "s.csv"),
    ),
    "update": ({"u.json": json.dumps(UPDATE)}, update),
    "matpower": (
        {"tiny.m": MATPOWER, "p.csv": "hour,load\n1,0.5\n2,1\n"},
        lambda f: import_matpower(f / "tiny.m", profile=f / "p.csv"),
    ),
    "arithmetic": ({"tiny.m": MATPOWER + ARITHMETIC}, lambda f: import_matpower(f / "tiny.m")),
    "kept tables": (KEPT, load_case),
    **{
        f"times in {header}": ({"case.json": json.dumps(DAY), "f.csv": table(header)}, load_case)
        for header in ("Date,Hour", "MTU (CET/CEST)", "Year,Month,Day,Period", "Timestamp", "TIME")
    },
    **{
        f"a profile in {header}": (
            {"p.csv": table(header, columns="load (%)")},
            lambda f: add_load_shape({}, [{"mw": 5}], ProfileChoice(f / "p.csv"), DETECT),
        )
        for header in ("Date,Interval", "stamp")
    },
    "psse": (PSSE, lambda f: import_psse(PsseFiles(f / "grid.raw", f / "grid.csv", f / "grid.con"))),
    "pglib-uc": ({"uc.json": PGLIB_UC}, lambda f: import_pglib_uc(f / "uc.json")),
    "rts-gmlc": (RTS, lambda f: import_rts_gmlc(f, commitment=f / "commitment.csv")),
}


def damaged(raw, draw):
    at = draw.randrange(len(raw) + 1)
    tokens = list(re.finditer(rb'"[^"]*"|\[[^][]*\]|[\w.+-]+', raw))
    match draw.randrange(5):
        case 0:
            return raw[:at]
        case 1:
            return raw[:at] + draw.choice(JUNK) + raw[at + draw.randrange(4) :]
        case 2:
            lines = raw.splitlines(keepends=True) or [b""]
            lines[draw.randrange(len(lines))] *= draw.choice([0, 2])
            return b"".join(lines)
    token = draw.choice(tokens) if tokens else None
    return raw[: token.start()] + draw.choice(VALUES) + raw[token.end() :] if token else raw


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("parser", PARSERS)
@draws(150)
@given(draw=st.randoms(use_true_random=True))
def test_a_damaged_file_gives_a_clear_error(tmp_path, parser, draw):
    files, read = PARSERS[parser]
    assert read(write_files(tmp_path, files))
    path = tmp_path / draw.choice(sorted(files))
    for _ in range(draw.randint(1, 2)):
        path.write_bytes(damaged(path.read_bytes(), draw))
    try:
        read(tmp_path)
    except InputError as error:
        assert error.problems
        assert all(str(tmp_path) in problem and len(problem) < 1500 for problem in error.problems)
