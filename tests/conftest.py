import os

import pytest
from hypothesis import settings
from hypothesis.internal.conjecture import providers

from clearing import load_case
from tests.support.browser import chromium
from tests.support.cases import clear
from tests.support.examples import SEEDED
from tests.support.needs import REPO, need
from tests.support.processes import Cluster
from tests.support.release import Release
from tests.support.tables import assert_verifies

settings.register_profile("seeded", SEEDED)
settings.load_profile("seeded")
# Hypothesis also draws the numbers in whichever of our modules are loaded, so draws would vary with the tests' order.
providers._get_local_constants = lambda: providers._local_constants

# These start a server, a browser or an earlier release.
SLOW_FIXTURES = {"cluster", "browser", "release", "second_release"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Marks as slow every test in tests/cluster, and every test that uses a slow fixture."""
    for item in items:
        if item.path.parent.name == "cluster" or SLOW_FIXTURES.intersection(item.fixturenames):
            item.add_marker(pytest.mark.slow)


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


@pytest.fixture(scope="session")
def browser():
    with chromium() as driver:
        yield driver


@pytest.fixture
def cleared(tmp_path):
    def clear_and_verify(document, **options):
        results = clear(document, **options)
        assert_verifies(results, tmp_path / "day")
        return results

    return clear_and_verify


@pytest.fixture
def through_a_folder(cleared, tmp_path):
    def write_and_clear(imported, **options):
        imported.write(tmp_path / "case", overwrite=True)
        return cleared(load_case(tmp_path / "case"), **options)

    return write_and_clear


@pytest.fixture(scope="session")
def release(tmp_path_factory):
    return Release(tmp_path_factory.mktemp("release"), format=1)


@pytest.fixture(scope="session")
def second_release(tmp_path_factory):
    return Release(tmp_path_factory.mktemp("release"), format=2)
