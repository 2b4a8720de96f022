"""Hosts on one machine: network namespaces, joined by links that can be delayed and cut. It needs Linux and root.

A link is two TUN devices, between which this process carries the packets. So it needs no `netem` in the kernel.
"""

import fcntl
import os
import select
import struct
import subprocess
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

TUNSETIFF, TUN_WITHOUT_HEADER = 0x400454CA, 0x1001
HUB_ADDRESS = "10.14.0.1"  # on the hub's loopback device; nothing outside these namespaces has a route to it
MTU = 9000


class Network:
    """A hub, and hosts that each have a link to it."""

    def __init__(self, hub: str, hosts: list[str], ends: dict[int, int]) -> None:
        self.hub, self.hosts, self._other_end = hub, hosts, ends
        self.delay, self.is_cut, self.is_open = 0.0, False, True  # the delay is in seconds, each way

    def carry(self) -> None:
        on_the_way = deque[tuple[float, int, bytes]]()
        while self.is_open:
            wait = max(on_the_way[0][0] - time.monotonic(), 0) if on_the_way else 0.1
            for end in select.select(list(self._other_end), [], [], wait)[0]:
                on_the_way.append((time.monotonic() + self.delay, self._other_end[end], os.read(end, MTU)))
            while on_the_way and on_the_way[0][0] <= time.monotonic():
                _, end, packet = on_the_way.popleft()
                if not self.is_cut:
                    with suppress(OSError):
                        os.write(end, packet)


def inside(namespace: str) -> list[str]:
    """What to put before a command."""
    return ["ip", "netns", "exec", namespace]


@contextmanager
def network(hosts: int) -> Iterator[Network]:
    hub, *others = (f"clearing-{os.getpid()}-{number}" for number in range(hosts + 1))
    with ExitStack() as stack:
        for name in (hub, *others):
            _ip("netns", "add", name)
            stack.callback(_ip, "netns", "delete", name)
        _ip("-n", hub, "link", "set", "lo", "up")
        _ip("-n", hub, "address", "add", HUB_ADDRESS, "dev", "lo")
        ends = dict[int, int]()
        for number, host in enumerate(others, 1):
            address = f"10.14.{number}.2"
            near = stack.enter_context(_device(hub, f"hub{os.getpid()}-{number}", HUB_ADDRESS, address))
            far = stack.enter_context(_device(host, f"far{os.getpid()}-{number}", address, HUB_ADDRESS))
            ends |= {near: far, far: near}
        built = Network(hub, others, ends)
        (carrier := threading.Thread(target=built.carry)).start()
        try:
            yield built
        finally:
            built.is_open = False
            carrier.join()


@contextmanager
def _device(namespace: str, name: str, address: str, peer: str) -> Iterator[int]:
    descriptor = os.open("/dev/net/tun", os.O_RDWR)
    try:
        fcntl.ioctl(descriptor, TUNSETIFF, struct.pack("16sH22x", name.encode(), TUN_WITHOUT_HEADER))
        _ip("link", "set", name, "netns", namespace)
        _ip("-n", namespace, "address", "add", address, "peer", peer, "dev", name)
        _ip("-n", namespace, "link", "set", name, "mtu", str(MTU), "up")
        yield descriptor
    finally:
        os.close(descriptor)


def _ip(*arguments: str) -> None:
    subprocess.run(["ip", *arguments], check=True)
