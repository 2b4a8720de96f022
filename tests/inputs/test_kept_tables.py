"""Tables as people keep them: units, totals, comments, notes, long series and wide offers."""

import pytest
import xlsxwriter

from clearing import InputError, load_case
from clearing.case.schema import OFFER_TABLES, TABLES, unit_of_field
from clearing.files.numbers import NumberStyle
from clearing.files.settings import FileSettings
from clearing.files.units import FLAG, UNSCALED, Measure
from clearing.files.workbook import CASE_SHEETS
from clearing.importers import Imported
from clearing.importers.matpower import import_matpower
from tests.support.cases import saved
from tests.support.foreign import MATPOWER, write_files

UNITS = "name,max_mw,price\nCoal,1200,20\nGas,800,50\n"
CLEAN = [("Coal", 1200, 20), ("Gas", 800, 50)]
STORE = "name,charge_mw,discharge_mw,initial_mwh,"


@pytest.fixture
def read(tmp_path):
    def case_with(files=None, **texts):
        write_files(tmp_path, {f"{name}.csv": text for name, text in ({"generators": UNITS} | texts).items()})
        document = {"interval_minutes": 60, "intervals": 2, "start": "2024-01-15", "loads": [{"name": "Town", "mw": 1}]}
        document |= {name: f"{name}.csv" for name in ("generators", *texts)} | {"files": files or {}}
        return load_case(saved(document, tmp_path / "case.json"))

    return case_with


def units_of(case):
    return [(unit.name, unit.max_mw, unit.price) for unit in case.generators]


@pytest.mark.parametrize(
    "text",
    [
        "name,Max (kW),Price [ct/kWh]\nCoal,1200000,2\nGas,800000,5\n",
        "name,max_gw,price in $/kWh\nCoal,1.2,0.02\nGas,0.8,0.05\n",
        'Name,"Max MW, MW",Price EUR per MWh\nCoal,1200,20\nGas,800,50\n',
        "name,max_mw,price\n,GW,€/MWh\nCoal,1.2,20\nGas,0.8,50\n",
        "name,max_mw,price\nUnits,[MW],[$/kWh]\nCoal,1200,$0.02\nGas,800,$0.05\n",
        "name;max_mw;price\nCoal;1,2 GW;20,00 €\nGas;800 MW;50 €/MWh\n",
        "# name,max_mw,price\nCoal,1200,20\n# a remark\nGas,800,50\n",
        "Unnamed: 0,name,max_mw,price\n7,Coal,1200,20\n3,Gas,800,50\n",
        ",max_mw,price\nCoal,1200,20\nGas,800,50\n",
    ],
)
def test_the_clean_result_with_no_warning(read, caplog, text):
    assert units_of(read(generators=text)) == CLEAN
    assert not caplog.text


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (UNITS + "Total,2000,\n", "row 4 ('Total') adds up other rows"),
        (UNITS + 'SUM:,"2,000.0",35\n', "files.every_row"),
        (UNITS + ",2000,\n", "row 4"),
        (UNITS + "Total generation,2000,70\nAverage,1000,35\n", "row 5 ('Average')"),
        ("name,max_mw,price\nTotal,2000,\nCoal,1200,20\nGas,800,50\n", "row 2"),
        ("name,max_mw,price\nCoal,1200,20\nSubtotal,1200,\nGas,800,50\nSubtotal,800,\nGrand Total,2000,\n", "row 6"),
        (UNITS + "#Old,900,5\n// Older,900,5\n", "row 4 ('#Old') is a comment"),
        (
            "name,Site,max_mw,price,Built,Notes\nCoal,us,1200,20,1985,1\nGas,,800,50,2001,\n",
            "'Site', 'Built', 'Notes'",
        ),
    ],
)
def test_the_clean_result_with_a_warning(read, caplog, text, warning):
    assert units_of(read(generators=text)) == CLEAN
    assert warning in caplog.text


@pytest.mark.parametrize("name", ["Total Energies", "Total", "#2", "Peak", "System"])
def test_a_unit_may_have_such_a_name(read, name):
    assert units_of(read(generators=f"{UNITS}{name},300,9\n")) == [*CLEAN, (name, 300, 9)]


def test_every_row_is_read_on_request_and_in_an_imported_case(read, tmp_path):
    case = read({"every_row": True}, generators=UNITS + "Total,2000,\n#Old,900,5\n")
    Imported(case, []).write(tmp_path / "again")
    assert units_of(load_case(tmp_path / "again")) == [*CLEAN, ("Total", 2000, None), ("#Old", 900, 5)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (UNITS + "Total,2100,\n", r"row 4 \('Total'\): looks like a total.*files.every_row"),
        (UNITS.replace("price", "pirce"), "pirce: unknown field; did you mean 'price'"),
        (UNITS.replace("price", "Marginal cost"), "Marginal cost: unknown field"),
        (UNITS.replace("price", "Pmin"), "Pmin: unknown field"),
        (UNITS.replace("price", "Hour"), "Hour: looks like time.*files.skip_columns"),
        (UNITS.replace("price", "price ($/MMBtu)"), r"'\$/MMBtu' cannot be converted to \$/MWh"),
        (UNITS.replace("price", "price ($/barrel)"), r"the unit '\$/barrel' is not known; this column is in \$/MWh"),
        (UNITS.replace("max_mw", "max_mw (MWh)"), "'MWh' cannot be converted to MW"),
        (UNITS.replace("price", "ramp_up (%/min)"), "cannot be converted to MW/minute"),
        (UNITS.replace("800", "80%"), "row 3 .*max_mw: '80%': '%' cannot be converted to MW"),
        (UNITS.replace("800", "$800"), "cannot be converted to MW"),
        (UNITS.replace(",20", ",$20").replace("50", "€50"), r"has amounts in \$ and €"),
        (UNITS.replace(",20", ",-(20)"), "is not a number"),
        (UNITS.replace("1200", "1.200"), "may be 1200 or 1.200; set files.decimal"),
        (UNITS.replace("1200", "1.250").replace(",", "\t"), "set files.decimal"),
        ("name,max_mw,mw1,price1,mw2,price2\nA,9,5,1,9,\n", "row 2 .*offer: block 2 needs a price"),
        ('name,max_mw,offer\nA,9,"[[5,1],[4,2]]"\n', "where a block ends, not its width"),
    ],
)
def test_what_is_in_doubt_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(generators=text)


def test_a_skipped_column_is_not_read(read, caplog):
    text = "name,max_mw,price,Fuel cost\nCoal,1200,20,3\nGas,800,50,4\n"
    assert units_of(read({"skip_columns": ["fuel cost"]}, generators=text)) == CLEAN
    assert not caplog.text


def test_an_empty_price_is_pointed_out(read, caplog):
    read(generators=UNITS.replace(",50", ","))
    assert "row 3 ('Gas'): price: is empty, so 'Gas' offers at 0" in caplog.text


def test_other_units_signs_and_flags(read):
    text = "name,max_mw,price,Ramp up (MW/h),min_up_hours [min],Committable (Y/N),start_cost (k$)\n"
    text += "A,9,($5.50),120,90,Y,2\n"
    case = read(
        generators=text, storage=STORE + "Capacity (GWh),charge_efficiency (%),self_discharge\nB,1,1,0,2,95,1%\n"
    )
    unit, store = case.generators[0], case.storage[0]
    assert (unit.price, unit.ramp_up, unit.min_up_hours, unit.committable, unit.start_cost) == (
        -5.5,
        2,
        1.5,
        True,
        2000,
    )
    assert (store.capacity_mwh, store.charge_efficiency, store.self_discharge) == (2000, 0.95, 0.01)
    with pytest.raises(InputError, match="under a header in %"):
        read(storage=STORE + "capacity_mwh,charge_efficiency (%)\nB,1,1,0,2,0.95\n")


def test_every_field_can_be_given_in_its_own_unit():
    units = {unit_of_field(model, key) for model in TABLES.values() for key in model.model_fields} - {FLAG, UNSCALED}
    assert {Measure(unit, unit).plain_values(["3"], NumberStyle("."))[0] for unit in units} == {3}


@pytest.mark.parametrize(
    "header",
    [
        "mw1,price1,mw2,price2\nA,9,4,18,9,22",
        "Block 1 MW,Block 1 Price ($/MWh),Block 2 MW,Block 2 Price ($/MWh),Block 3 MW,Block 3 Price\nA,9,4,18,9,22,,",
        "price_2,price_1,Quantity 1 (kW),Quantity 2 (kW)\nA,9,22,18,4000,9000",
        "width1,price1,width2,price2\nA,9,4,18,5,22",
    ],
)
def test_an_offer_in_wide_columns(read, header):
    assert read(generators=f"name,max_mw,{header}\n").generators[0].offer == [(4, 18), (9, 22)]
    blocks = read(offers=f"name,interval,{header}\n".replace("A,9", "Gas,2")).offers
    assert [(block.interval, block.up_to_mw, block.price) for block in blocks] == [(2, 4, 18), (2, 9, 22)]


def test_widths_in_a_table_of_offers_are_pointed_out(read, caplog):
    read(offers="name,up_to_mw,price\nGas,300,40\nGas,500,45\n")
    assert "ends at 500 MW, below max_mw (800)" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "Hour,Town (kW),Gas.max_mw [GW],Remark\n1,5000,0.7,cold\n2,6000,0.8,\nTotal,11000,1.5,\nAverage,5500,0.75,\n",
        "Hour,Town.mw,Gas.max_mw\n,kW,MW\n#1,1,1\n1,5000,700\n2,6000,800\n",
        "name,time,value\nTown.mw,01:00,6\nGas.max_mw,00:00,700\nTown.mw,00:00,5\nGas.max_mw,01:00,800\n",
        "Hour,Element,Field,Value,Unit\n1,Town,mw,5,MW\n2,Town,mw,6,MW\n1,Gas,max_mw,0.7,GW\n2,Gas,max_mw,0.8,GW\n",
        "name,interval,mw,max_mw\nTown,1,5,\nTown,2,6,\nGas,1,,700\nGas,2,,800\n",
        "series,value\nTown.mw,5\nGas.max_mw,700\nTown.mw,6\nGas.max_mw,800\n",
        "name,time,value\n,,-\nTown.mw,00:00,５\nTown.mw,01:00,6\nGas.max_mw,00:00,700\nGas.max_mw,01:00,800\nTotal,,1\n",
        ",Town.mw,Gas.max_mw\n24,5,700\n48,6,800\n",
    ],
)
def test_series(read, text):
    assert read(forecast=text).forecast == {"Town.mw": [5, 6], "Gas.max_mw": [700, 800]}


@pytest.mark.parametrize(
    "text", ["name,time,value\n", "name,time,value\nTown.mw,00:00,\n", "name,time\nTown.mw,00:00\n"]
)
def test_a_long_series_with_no_values_is_refused(read, text):
    with pytest.raises(InputError, match=r"forecast.csv: .*has no "):
        read(forecast=text)


def test_a_workbook_with_other_sheets_and_formats(tmp_path, caplog):
    def load(**tables):
        return load_case(saved({"interval_minutes": 60, "intervals": 1, **tables}, tmp_path / "case.json"))

    with xlsxwriter.Workbook(tmp_path / "b.xlsx") as book:
        book.add_worksheet("Read me").write(0, 0, "Our batteries")
        book.add_worksheet("forecast").write_column(0, 0, ["B.charge_mw", 1])
        sheet = book.add_worksheet("Data")
        sheet.write_row(1, 2, [*STORE.split(",")[:-1], "capacity_mwh", "charge_efficiency (%)"])
        sheet.write_row(2, 2, ["B", 1, 1, 0, 2])
        sheet.write(2, 7, 0.95, book.add_format({"num_format": "0.0%"}))
        book.add_worksheet("Empty")
    assert load(storage="b.xlsx").storage[0].charge_efficiency == 0.95
    assert "the sheet 'Data' is read, and not 'Read me'\n" in caplog.text
    with pytest.raises(InputError, match="name the one to read 'actual'"):
        load(storage="b.xlsx", actual="b.xlsx")
    assert {*TABLES, *OFFER_TABLES, "constraint_terms", "forecast", "actual"} == CASE_SHEETS


@pytest.mark.parametrize(
    ("text", "options", "outcome"),
    [
        ("load\n45\n90\n", {}, "may be MW or not"),
        ("load\n45\n90\n", {"profile_unit": "mw"}, [0.5, 1]),
        ("load\n50%\n100%\n", {}, [0.5, 1]),
        ("Demand [kW],Comment\n45000,low\n90000,\n", {}, [0.5, 1]),
        ("load\n180\n90\n", {}, [2, 1]),
        ("load\n180000\n90000\n", {}, "may be MW or not"),
        (",0\n0,0.5\n1,1\n", {}, [0.5, 1]),
        ("2024-01-01 00:00,0.5\n2024-01-01 01:00,1\n", {}, [0.5, 1]),
        ("0,5\n1\n", {}, [0.5, 1]),
        ("0\n0.5\n1\n", {}, "0 may be a header or a value"),
        ("load\n" + "1\n" * 48, {}, "48 rows may be hours, or one day in steps of 30 minutes"),
        ("load\n" + "1\n" * 48, {"minutes": 30}, [1] * 48),
        ("load,wind\n1,1\n", {}, "needs one column of load"),
        ("load,wind\n1,2\n", {"settings": FileSettings(skip_columns=["wind"])}, [1]),
        ("time,load\n00:00,1\n00:30,1\n", {"minutes": 60}, "30 minutes apart, not 60"),
    ],
)
def test_a_profile_is_not_guessed_at(tmp_path, text, options, outcome):
    def factors():
        folder = write_files(tmp_path, {"tiny.m": MATPOWER, "p.csv": text})
        return import_matpower(folder / "tiny.m", profile=folder / "p.csv", **options).case.forecast["load"]

    if isinstance(outcome, str):
        with pytest.raises(InputError, match=outcome):
            factors()
    else:
        assert factors() == outcome


@pytest.mark.parametrize("steps", ["[[8, 14000], [24, 22000]]", "[[8,14000]]"])
def test_a_list_in_a_cell_says_nothing_of_the_decimal_mark(read, steps):
    case = read(generators=f'name,max_mw,committable,start_cost,price\nCoal,1200,yes,"{steps}",20.5\n')
    assert units_of(case) == [("Coal", 1200, 20.5)]


def test_a_buses_coordinates(read):
    more = {"generators": "name,bus,max_mw,price\nCoal,system,5,20\n"}
    [bus] = read(buses="Name,Lat,Lng\nsystem,33.4,-113.8\n", **more).buses
    assert (bus.longitude, bus.latitude) == (-113.8, 33.4)
    for text, message in (("lat,lon\nsystem,-113.8,33.4", "row 2.*latitude"), ("lat\nsystem,1", "row 2.*give both")):
        with pytest.raises(InputError, match=message):
            read(buses=f"name,{text}\n", **more)


def test_a_date_may_stand_only_in_its_days_first_row(read):
    forecast = "Date,Hour,Town.mw\n2024-01-14,23,1\n,24,2\n2024-01-15,1,3\n,2,4\n"
    assert read(forecast=forecast).forecast == {"Town.mw": [3, 4]}


def test_a_profile_in_mw_may_multiply_only_a_share(read):
    files = {"forecast": "wind (kW)\n30000\n40000\n"}
    assert read(generators="name,max_mw,profile\nW,0.5,wind\n", **files).forecast == {"wind": [30, 40]}
    with pytest.raises(InputError, match=r"wind \(kW\): 'kW' cannot be converted to a factor"):
        read(generators="name,max_mw,profile\nW,100,wind\n", **files)


@pytest.mark.parametrize(
    ("table", "text", "hint"),
    [
        ("generators", UNITS.replace("price", "Marginal cost ($/MWh)"), "did you mean 'price'"),
        ("generators", UNITS.replace("price", "SRMC"), "did you mean 'price'"),
        ("generators", UNITS.replace("price", "In service"), "did you mean 'online'"),
        ("generators", "name,max_mw,offer\nCoal,200,50@10; 200@20\n", "columns mw1, price1"),
        ("storage", STORE + "capacity_mwh,Round trip efficiency\nS,1,1,0,1,0.8\n", "square root"),
    ],
)
def test_a_hint_leads_to_the_right_field(read, table, text, hint):
    with pytest.raises(InputError, match=hint):
        read(**{table: text})


def test_the_fence_around_a_pasted_table_is_no_element(read):
    assert units_of(read(generators=f"```csv\n{UNITS}```\n")) == CLEAN
