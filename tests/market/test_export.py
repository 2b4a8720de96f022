"""The exported forward market, solved cold."""

import subprocess

import highspy
import pyomo.environ as pyomo
import pytest
from hypothesis import given

from clearing import InputError, load_case
from clearing.export.model_files import write_model
from tests.support import everything
from tests.support.cases import across, clear, line, random_case, seeds, two_units
from tests.support.grids import grid_case
from tests.support.processes import CLEARING, clearing
from tests.support.rules import with_rules


def optimum(case, path):
    write_model(load_case(case).model(), path)
    return optimum_of_file(path)


def optimum_of_file(path):
    solver = highspy.Highs()
    for option, value in {"output_flag": False, "mip_rel_gap": 0}.items():
        solver.setOptionValue(option, value)
    assert solver.readModel(str(path)) != highspy.HighsStatus.kError
    solver.run()
    assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return solver.getInfo().objective_function_value


DRAWS = {
    "plain": random_case,
    "grid": lambda seed: with_rules(grid_case(seed, losses=False), seed),
    "everything": lambda seed: everything.as_one_day(everything.market(seed, seed % 3 > 0)[0]) | {"losses": False},
}


@pytest.mark.parametrize(("kind", "suffix"), [("plain", "mps"), ("grid", "lp"), ("everything", "lp")])
@given(seeds)
def test_it_costs_what_the_forward_market_does(tmp_path, kind, suffix, seed):
    case = DRAWS[kind](seed)
    ours = everything.objective(clear(case, forward_only=True, gap=0).summary["forward"])
    assert optimum(case, tmp_path / f"model.{suffix}") == pytest.approx(ours, rel=1e-6, abs=0.01)


def test_a_user_reads_it_changes_it_and_solves_it():
    model = load_case(two_units([50, 150])).model()
    assert model.offer_block[2, "A", 1].ub == 100
    model.cap = pyomo.Constraint(expr=model.offer_block[2, "A", 1] <= 80)
    model.dual = pyomo.Suffix(direction=pyomo.Suffix.IMPORT)
    pyomo.SolverFactory("highs").solve(model)
    assert pyomo.value(model.cost) == pytest.approx(50 * 10 + 80 * 10 + 70 * 50)
    assert [model.dual[model.balance[period, "system"]] for period in (1, 2)] == pytest.approx([10, 50])


def test_of_many_days_it_is_the_first_with_its_look_ahead(tmp_path):
    case = two_units([10, 20, 30, 40], forward_hours=2, look_ahead_hours=1)
    assert optimum(case, tmp_path / "model.lp") == pytest.approx(10 * (10 + 20 + 30))


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_names_that_a_file_cannot_tell_apart(tmp_path, suffix):
    units = [{"name": name, "max_mw": 10, "price": n} for n, name in enumerate(["Süd 1", "Söd-1", "S_d_1", "a: b<=c"])]
    assert optimum(two_units([35], generators=units), tmp_path / f"m.{suffix}") == pytest.approx(10 + 20 + 15)
    assert "offer_block(1_S_d_1_1)" in (tmp_path / f"m.{suffix}").read_text()


@pytest.mark.slow
def test_the_command_in_a_process_that_has_not_loaded_pyomo(tmp_path):
    out = tmp_path / "new" / "day.LP"
    done = subprocess.run([CLEARING, "export", "paper-a", "--out", out], capture_output=True, text=True, check=True)
    assert not done.stderr
    ours = clear("paper-a", forward_only=True).summary["forward"]["cost"]
    assert optimum_of_file(out.rename(out.with_suffix(".lp"))) == pytest.approx(ours)


def test_the_command_replaces_nothing_unasked(tmp_path):
    out = tmp_path / "day.mps"
    out.write_text("mine")
    assert "add --overwrite" in clearing("export", "paper-a", "--out", out, code=2).stderr
    assert "must end in .lp or .mps" in clearing("export", "paper-a", "--out", tmp_path / "day.txt", code=2).stderr
    assert "cannot be written" in clearing("export", "paper-a", "--out", out / "day.lp", code=2).stderr
    assert out.read_text() == "mine"
    clearing("export", "paper-a", "--out", out, "--overwrite")
    assert "balance(1_system)" in out.read_text()
    assert list(tmp_path.iterdir()) == [out]


def test_losses_are_refused():
    with pytest.raises(InputError, match="losses: a linear model could burn energy"):
        load_case(across([90], losses=True, lines=[line("L", resistance=0.3)])).model()
