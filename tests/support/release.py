"""The first release, installed from this repository's history, with today's libraries."""

import os
import subprocess
import sys

from tests.support.needs import REPO, need, program
from tests.support.processes import clearing

COMMIT = "a07bed3"


class Release:
    def __init__(self, folder):
        found = subprocess.run([program("git"), "-C", REPO, "rev-parse", "--verify", COMMIT], capture_output=True)
        need(found.returncode == 0, f"commit {COMMIT} in the repository's history")
        source = f"git+{REPO.as_uri()}@{found.stdout.decode().strip()}"
        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-build-isolation", "--no-index"]
        subprocess.run([*pip, "--target", folder, source], check=True, capture_output=True)
        self.env = {"PYTHONPATH": str(folder)}  # ahead of today's code, for the command and all that it starts

    def cli(self, *arguments, env=None, **settings):
        return clearing(*arguments, env=self.env | (env or {}), **settings)

    def python(self, code, **settings):
        subprocess.run([sys.executable, "-c", code], env=os.environ | self.env, text=True, check=True, **settings)
