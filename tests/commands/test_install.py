import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from itertools import chain
from pathlib import Path

import pytest

from tests.support.needs import REPO, program


def run(*command, **settings):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=500, **settings)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_every_requirement_has_a_lower_bound():
    project = tomllib.loads((REPO / "pyproject.toml").read_text())["project"]
    required = [*project["dependencies"], *chain(*project["optional-dependencies"].values())]
    assert [each for each in required if not re.match(r"[\w-]+(>=|==)\d", each)] == []


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_install_runs_beside_a_users_own_cli_and_workers(tmp_path, source):
    copy = tmp_path / "source"
    for name in ("clearing", "workers", "cli"):
        shutil.copytree(REPO / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(REPO / name, copy)
    build = ("--quiet", "--no-deps", "--no-build-isolation", "--no-index")
    if source == "wheel":
        run(sys.executable, "-m", "pip", "wheel", *build, "--wheel-dir", tmp_path, copy)
        [target] = tmp_path.glob("*.whl")
    else:
        for words in (
            ["init"],
            ["add", "."],
            ["-c", "user.name=test", "-c", "user.email=test@example.com", "commit", "-m", "copy"],
        ):
            run(program("git"), *words, cwd=copy)
        target = f"git+{copy.as_uri()}"

    # The dependencies are borrowed from this environment, whose editable install a plain path does not bring along.
    venv = tmp_path / "venv"
    run(sys.executable, "-m", "venv", "--without-pip", venv)
    Path(sysconfig.get_path("purelib", vars={"base": venv}), "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    run(venv / "bin" / "python", "-m", "pip", "install", *build, "--ignore-installed", target, cwd=tmp_path)
    shutil.rmtree(copy)

    home = tmp_path / "home"
    home.mkdir()
    assert str(venv) in run(venv / "bin" / "python", "-c", "import workers; print(workers.__file__)", cwd=home)
    for name in ("cli", "workers", "redis", "numpy"):
        (home / f"{name}.py").write_text("raise SystemExit('a user file was imported')")
    assert "$18,518.00" in run(venv / "bin" / "clearing", "run", "paper-a", "--out", "day", cwd=home)
    assert "passed" in run(venv / "bin" / "clearing", "verify", "day", cwd=home)
