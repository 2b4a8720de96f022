"""What a laptop may lack, but CI must have."""

import os
import shutil
from pathlib import Path

import pytest

REPO = Path(__file__).parents[2]


def need(present, what):
    if not present:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"needs {what}")


def program(name):
    path = shutil.which(name)
    need(path, f"{name} on the PATH")
    return path
