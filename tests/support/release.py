"""An earlier release, installed from this repository's history, with today's libraries."""

import os
import subprocess
import sys

from tests.support.needs import REPO, need, program
from tests.support.processes import CLEARING, clearing

COMMITS = {1: "a07bed3", 2: "1bb81c7"}  # by the format of their result folders and stores


class Release:
    def __init__(self, folder, format):
        commit = COMMITS[format]
        found = subprocess.run([program("git"), "-C", REPO, "rev-parse", "--verify", commit], capture_output=True)
        need(found.returncode == 0, f"commit {commit} in the repository's history")
        source = f"git+{REPO.as_uri()}@{found.stdout.decode().strip()}"
        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-build-isolation", "--no-index"]
        subprocess.run([*pip, "--target", folder, source], check=True, capture_output=True)
        self.env = {"PYTHONPATH": str(folder)}  # ahead of today's code, for the command and all that it starts

    def cli(self, *arguments, env=None, **settings):
        return clearing(*arguments, env=self.env | (env or {}), **settings)

    def worker(self, cluster):
        return cluster.spawn(CLEARING, "worker", "--concurrency", 1, env=self.env)

    def python(self, code, env=None, **settings):
        environment = os.environ | self.env | (env or {})
        subprocess.run([sys.executable, "-c", code], env=environment, text=True, check=True, **settings)
