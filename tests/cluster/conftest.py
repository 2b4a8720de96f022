import pytest

from clearing import clear_day, load_case
from tests.support.cases import random_case, saved
from tests.support.tables import assert_same_tables, tables_of

INTERVALS = 160


@pytest.fixture(scope="session")
def day(tmp_path_factory):
    """A day with congestion, reserves and replans, long enough for a fault to land in its middle."""

    case = random_case(11, errors=True, intervals=INTERVALS)
    for interval in (20, 90, 140):
        case["actual"]["d0.mw"][interval] = 5000

    class Day:
        path = saved(case, tmp_path_factory.mktemp("day") / "day.json")
        calm = clear_day(load_case(path))
        jobs = 2 * INTERVALS + 2

        def assert_unharmed(self, cluster, run):
            assert cluster.end(run) == "done"
            cluster.cli("results", run, "--out", cluster.folder / "out", "--no-report")
            assert_same_tables(tables_of(cluster.folder / "out"), self.calm)
            assert cluster.metric("clearing_jobs_total") == cluster.metric("clearing_solve_seconds_count") == self.jobs
            assert cluster.metric("clearing_replans_total") == self.calm.summary["results"][0]["replans"] > 0

    return Day()
