"""Reading a live day, and moving its clock."""

import json


def stream(cluster, run):
    entries = cluster.store.call("XRANGE", f"clearing:run:{run}:stream", "-", "+")
    return [
        {"interval": int(fields[b"interval"]), "at": key, **json.loads(fields[b"result"])} for key, fields in entries
    ]


def hurry(cluster, run, only_the_next=False):
    """Turn the run's clock up, so that a test can hold a day still for as long as it needs and then let it go."""
    key = f"clearing:run:{run}"
    if not only_the_next:
        spec = json.loads(cluster.store.call("HGET", key, "spec"))
        cluster.store.call("HSET", key, "spec", json.dumps(spec | {"pace": 0}))
    for job, record in cluster.store.call("HGETALL", f"{key}:open").items():
        now = cluster.store.now()
        cluster.store.call("HSET", f"{key}:open", job, json.dumps(json.loads(record) | {"ready": now, "released": now}))
        cluster.store.call("ZADD", f"{key}:due", now, job)
