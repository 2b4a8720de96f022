"""No Docker engine is needed: each of our services is started as a plain process, as the file says."""

import os
import re
import subprocess
import sys
from pathlib import Path

import psutil
import yaml

from clearing.run.options import Options
from tests.deploy.test_monitoring import fetch
from tests.support.needs import REPO, program
from tests.support.processes import CLEARING, clearing, free_port, until

COMPOSE = REPO / "docker-compose.yml"
PASSWORD = 'p@ss/w"o\\rd $x'


def test_the_file_fits_its_schema_and_is_safe_by_default():
    subprocess.run(
        [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", COMPOSE], check=True
    )
    compose = yaml.safe_load(COMPOSE.read_text())
    services = compose["services"]
    for service in services.values():
        assert set(service.get("depends_on", ())) <= services.keys()
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ()))
        assert service["healthcheck"]["test"]
        for source in (volume.partition(":")[0] for volume in service.get("volumes", ())):
            assert source in compose["volumes"] or (REPO / source).exists()
        assert all(
            ":?" in value
            for name, value in service.get("environment", {}).items()
            if "PASSWORD" in name or "AUTH" in name
        )
    assert not {"ports", "container_name"} & services["worker"].keys()  # either would stop --scale
    tags = [service["image"] for service in services.values() if "build" in service and "image" in service]
    assert len(tags) == len(set(tags))  # two builds of one tag would race
    for name in ("worker", "live-worker"):
        assert 60 * int(services[name]["stop_grace_period"].removesuffix("m")) > Options().solve_limit
    assert "\nUSER clearing\n" in (REPO / "deploy" / "Dockerfile").read_text()


def test_our_services_start_with_the_commands_and_environment_of_the_file(cluster, tmp_path):
    program("redis-server")
    redis_port, metrics_port = free_port(), free_port()
    # Only what a container's own network and mounts would provide is swapped.
    swaps = {
        "redis:6379": f"127.0.0.1:{redis_port}",
        "0.0.0.0": "127.0.0.1",
        "9464": str(metrics_port),
        "/etc/clearing": str(REPO / "deploy"),
    }
    swaps |= {"redis-cli": f"redis-cli -p {redis_port}"}

    def resolved(text):
        text = re.sub(r"\$\{\w+:-(\w+)\}", r"\1", re.sub(r"\$\{REDIS_PASSWORD:\?.*?\}", lambda _: PASSWORD, text))
        for old, new in swaps.items():
            text = text.replace(old, new)
        return text

    cluster.env, started = {"PATH": f"{Path(CLEARING).parent}:{os.environ['PATH']}", "no_proxy": "*"}, []
    for name in ("redis", "worker", "live-worker", "exporter"):
        service = yaml.safe_load(COMPOSE.read_text())["services"][name]
        environment = {key: resolved(value) for key, value in service["environment"].items()}
        listen = ["--bind", "127.0.0.1", "--port", redis_port] if name == "redis" else []
        started.append(cluster.spawn(*map(resolved, service["command"]), *listen, env=environment, cwd=tmp_path))
        kind, *check = map(resolved, service["healthcheck"]["test"])
        probe = ["sh", "-c", *check] if kind == "CMD-SHELL" else check
        until(lambda probe=probe, env=environment: cluster.spawn(*probe, env=env).wait() == 0)

    assert "$18,518.00" in clearing("run", "paper-a", "--out", tmp_path / "day", env=environment).stdout
    until(lambda: "clearing_worker_processes 3.0" in fetch(metrics_port, "/metrics"))
    assert "refused the password" in clearing("list", "--redis", environment["CLEARING_REDIS_URL"], code=3).stderr
    for process in started:
        assert PASSWORD not in " ".join(psutil.Process(process.pid).cmdline())
        assert not re.search("evicts|does not persist", process.log.read_text())
