import json
import subprocess

import psutil
import pytest

from tests.support.needs import program
from tests.support.processes import CLEARING, Cluster, clearing, free_port, until
from workers.store.store import STORE_FORMAT

PASSWORD = "s3cret-w0rd"


def test_a_run_from_queued_through_cancel_and_resume_to_deleted(cluster, day):
    def status():
        return json.loads(cluster.cli("status", run, "--json").stdout)

    run = cluster.detach("run", day.path)
    assert {"state": "queued", "windows_done": 0, "windows_total": 160}.items() <= status().items()
    assert "no results yet" in cluster.cli("results", run, "--out", cluster.folder / "none", code=1).stderr
    assert "still running" in cluster.cli("delete", run, code=2).stderr
    assert "not a live day" in cluster.cli("update", run, day.path, code=2).stderr

    cluster.start_worker(wait=False)
    cluster.reach(run, 5)
    held = cluster.freeze_in_a_job(run)
    cluster.cli("cancel", run)
    held.resume()
    until(lambda: not cluster.running_pids(run) and not cluster.metric("clearing_queue_depth"))
    stopped = status()
    assert stopped["state"] == "cancelled"
    cluster.cli("results", run, "--out", cluster.folder / "part")
    summary = json.loads((cluster.folder / "part" / "summary.json").read_text())
    assert (summary["complete"], summary["results"][0]["intervals"]) == (False, stopped["windows_done"])
    clearing("verify", cluster.folder / "part")

    cluster.cli("resume", run)
    day.assert_unharmed(cluster, run)
    assert [entry["run"] for entry in json.loads(cluster.cli("list", "--json").stdout)] == [run]
    assert "160/160" in cluster.cli("list").stdout
    assert not cluster.store.call("KEYS", f"clearing:run:{run}:track:[0-9]*")
    cluster.cli("delete", run)
    assert not cluster.store.call("KEYS", "clearing:run*")


@pytest.mark.parametrize("command", ["status", "cancel", "resume", "delete"])
def test_an_unknown_run_is_refused(cluster, command):
    assert "no run 'a*:b'" in cluster.cli(command, "a*:b", code=2).stderr
    assert cluster.store.call("DBSIZE") == 0


def test_a_run_expires_after_its_retention(cluster):
    cluster.start_worker(wait=False)
    kept, brief = (cluster.detach("run", "paper-a", "--retention", hours) for hours in (0, 1e-5))
    until(lambda: not cluster.store.call("KEYS", f"clearing:run:{brief}*"))
    assert cluster.end(kept) == "done"


@pytest.mark.parametrize(
    "command", [["run", "paper-a", "--out", "out"], ["worker"], ["list"]], ids=lambda words: words[0]
)
def test_an_unreachable_redis_is_exit_3_with_no_password(tmp_path, command):
    done = clearing(*command, "--redis", f"redis://:{PASSWORD}@127.0.0.1:{free_port()}/0", code=3, cwd=tmp_path)
    assert "cannot reach Redis at 127.0.0.1" in done.stderr
    assert PASSWORD not in done.stderr + done.stdout
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "url", [f"redis://:{PASSWORD}/x@127.0.0.1", f"http://:{PASSWORD}@127.0.0.1", f"redis://:{PASSWORD}@127.0.0.1:x"]
)
def test_a_malformed_url_is_not_echoed(url):
    assert PASSWORD not in clearing("list", "--redis", url, code=2).stderr


def test_redis_cluster_is_refused_once_and_by_name(tmp_path):
    port = ("--cluster-port", free_port(), "--bind", "127.0.0.1")
    with Cluster(tmp_path / "cluster", "redis", extra=("--cluster-enabled", "yes", *port)) as cluster:

        def assert_refused(*command):
            lines = cluster.cli(*command, code=2).stderr.splitlines()
            assert len(lines) == 1 and "is part of a Redis Cluster, which is not supported" in lines[0]

        assert_refused("list")  # it serves no keys yet
        assert_refused("list", "--redis", f"{cluster.url}?db=1")
        cluster.store.call("CLUSTER", "ADDSLOTSRANGE", 0, 16383)
        until(lambda: cluster.store.call("EXISTS", "any") == 0)
        for command in (["worker"], ["exporter"], ["run", "paper-a", "--out", tmp_path / "out"], ["list"]):
            assert_refused(*command)


def test_tls_is_verified_and_the_password_appears_nowhere(tmp_path):
    key, certificate, port = tmp_path / "key.pem", tmp_path / "cert.pem", free_port()
    subject = ["-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run(
        [
            program("openssl"),
            "req",
            "-x509",
            "-newkey",
            "rsa:2048",
            "-nodes",
            "-keyout",
            key,
            "-out",
            certificate,
            *subject,
        ],
        check=True,
        capture_output=True,
    )
    tls = [
        "--bind",
        "127.0.0.1",
        "--tls-port",
        port,
        "--tls-cert-file",
        certificate,
        "--tls-key-file",
        key,
        "--tls-auth-clients",
        "no",
    ]
    untrusted = f"rediss://:{PASSWORD}@127.0.0.1:{port}/2"
    url = f"{untrusted}?ssl_ca_certs={certificate}"
    with Cluster(tmp_path / "cluster", "redis", [*tls, "--requirepass", PASSWORD], url) as cluster:
        worker = cluster.spawn(CLEARING, "worker", "--concurrency", 1, "--redis", url)
        done = cluster.cli("run", "paper-a", "--out", tmp_path / "out")
        refusals = [
            clearing("list", "--redis", wrong, code=3).stderr
            for wrong in (untrusted, url.replace(PASSWORD, PASSWORD + "x"))
        ]
        assert "CERTIFICATE_VERIFY_FAILED" in refusals[0]
        assert "refused the password" in refusals[1]
        family = [psutil.Process(worker.pid), *psutil.Process(worker.pid).children(recursive=True)]
        cluster.server.kill()
        until(lambda: "reaper paused" in worker.log.read_text() or "onnection" in worker.log.read_text())
        texts = [
            done.stdout,
            done.stderr,
            *refusals,
            worker.log.read_text(),
            *(" ".join(member.cmdline()) for member in family),
        ]
        texts += [path.read_text() for path in (tmp_path / "out").iterdir()]
        assert not any(PASSWORD in text for text in texts)


def test_a_running_worker_leaves_a_newer_run_alone(cluster):
    newer = cluster.detach("run", "paper-a")
    cluster.store.call("HSET", f"clearing:run:{newer}", "format", STORE_FORMAT + 1)
    cluster.start_worker(wait=False)
    assert cluster.end(cluster.detach("run", "paper-a")) == "done"
    assert cluster.status(newer)["state"] == "queued"
