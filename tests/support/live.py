"""Reading a live day, and moving its clock."""

import json

from tests.support.processes import until
from workers.store.keys import DUE_RUNS, run_key

# One step, and only on jobs that wait for the clock, so that it cannot undo what a worker does meanwhile.
RELEASE = """
local clock = redis.call('TIME')
local now = clock[1] + clock[2] / 1e6
for _, job in ipairs(redis.call('HKEYS', KEYS[1])) do
  local record = cjson.decode(redis.call('HGET', KEYS[1], job))
  if record.state == 'waiting' and tonumber(string.match(job, '%d+$')) <= tonumber(ARGV[1]) then
    record.ready, record.released = now, now
    redis.call('HSET', KEYS[1], job, cjson.encode(record))
    redis.call('ZADD', KEYS[2], now, job)
    redis.call('ZADD', KEYS[3], now, ARGV[2])
  end
end
"""


def stream(cluster, run):
    entries = cluster.store.call("XRANGE", f"clearing:run:{run}:stream", "-", "+")
    return [
        {"interval": int(fields[b"interval"]), "at": key, **json.loads(fields[b"result"])} for key, fields in entries
    ]


def advance(cluster, run, windows):
    """Clear the first windows at once, and hold the clock again after them."""

    def are_done():
        _release(cluster, run, windows)
        return cluster.status(run)["windows_done"] >= windows

    until(are_done)


def hurry(cluster, run):
    """Turn the run's clock up, so that a test can hold a day still for as long as it needs and then let it go."""
    spec = cluster.fields(run)["spec"]
    cluster.store.call("HSET", f"clearing:run:{run}", "spec", json.dumps(spec | {"pace": 0}))
    _release(cluster, run, spec["windows"])


def _release(cluster, run, last):
    cluster.store.call("EVAL", RELEASE, 3, run_key(run, "open"), run_key(run, "due"), DUE_RUNS, last, run)
