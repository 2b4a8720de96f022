import os

import pytest
from hypothesis import HealthCheck, settings

from tests.support.needs import REPO, need
from tests.support.processes import Cluster

# EXAMPLES=2000 pytest tests/market looks harder than the default run does.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("EXAMPLES", "25")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def no_users_cluster():
    for name in [name for name in os.environ if name.startswith("CLEARING_")]:
        del os.environ[name]


@pytest.fixture(scope="session")
def shared():
    folder = REPO.parent / "shared"
    need(folder.is_dir(), "the reference cases and public data in ../shared")
    return folder


@pytest.fixture
def cluster(tmp_path, request):
    """A server with no workers yet: the embedded one or, by indirect parameter, Debian's Redis."""
    with Cluster(tmp_path / "cluster", getattr(request, "param", "valkey")) as started:
        yield started
