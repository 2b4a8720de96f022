"""A run's status, for a person."""

from datetime import UTC, datetime
from typing import Any

from clearing.words import counted, dollars, short
from workers.client.progress import Status, search_in_words


def status_facts(status: Status) -> dict[str, str]:
    done = f"{status['windows_done']:,} of {counted(status['windows_total'], 'window')}"
    if "days_total" in status:
        done += f", and {status['days_done']:,} of {counted(status['days_total'], 'day')}"
    facts = {
        "Run": f"{status['run']} ({status['kind']})",
        "Case": status["case"],
        "State": status["state"],
        "Done": done,
        "Created": _in_utc(status["created"]),
        "Finished": status["finished"] and _in_utc(status["finished"]),
        "Workers": f"{status['workers']:,}" if status["workers"] else "none",
        "Deadlines missed": f"{status['deadline_misses']:,}",
        "Commitment": status["commitment"] and search_in_words(status["commitment"]),
    }
    if status["kind"] == "live":
        facts |= _market(status["market"]) if status["market"] else {"Prices": "none published yet"}
        facts["Next release"] = status["next_release"] and _release(status["next_release"])
        facts["Updates"] = f"{status['updates']:,}"
    facts["Held up"] = "; ".join(status["held_up"])
    facts |= {f"Failed: {failure['job']}": failure["cause"] for failure in status["failures"]}
    return {name: value for name, value in facts.items() if value}


def _market(market: dict[str, Any]) -> dict[str, str]:
    when = f", which begins at {market['time'][:16].replace('T', ' ')}" if market["time"] else ""
    low, high = dollars(market["lmp_min"]), dollars(market["lmp_max"])
    prices = f"{dollars(market['mean_price'])}/MWh on average, from {low} to {high}" if low != high else f"{low}/MWh"
    shed = f"{short(market['unserved_mw'])} MW" if market["unserved_mw"] else "none"
    so_far = f"; {short(market['unserved_mwh'])} MWh in the run so far" if market["unserved_mwh"] else ""
    return {
        "Latest interval": f"{market['interval']:,}{when}",
        "Prices": prices,
        "Load served": f"{short(market['load_mw'])} MW",
        "Unserved load": shed + so_far,
        "Reserve shortage": f"{short(market['reserve_shortage_mw'])} MW" if market["reserve_shortage_mw"] else "",
    }


def _release(release: dict[str, Any]) -> str:
    if release["time"] is None:
        return f"interval {release['interval']:,}, once the forward market has cleared"
    seconds = (datetime.fromisoformat(release["time"]) - datetime.now(UTC)).total_seconds()
    length = (
        counted(round(abs(seconds)), "second") if abs(seconds) < 120 else counted(round(abs(seconds) / 60), "minute")
    )
    wait = f"in {length}" if seconds > -1 else f"{length} ago; it has not begun"
    return f"interval {release['interval']:,}, at {_in_utc(release['time'])} ({wait})"


def _in_utc(time: str) -> str:
    return f"{datetime.fromisoformat(time):%Y-%m-%d %H:%M:%S} UTC"
