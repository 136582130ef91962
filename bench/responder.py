"""A LAN of hosts that answer ARP, with losses that are the same for every scanner."""

import collections
import contextlib
import ipaddress
import random
import socket
import threading
from collections.abc import Iterator

from frames import arp
from workloads import SEED

ETH_P_ARP = 0x0806


def hosts_in(network: ipaddress.IPv4Network) -> dict[bytes, bytes]:
    """The MAC at each of two fifths of the addresses."""
    rng = random.Random(SEED)
    return {ip.packed: b"\x00\x1b\x21" + rng.randbytes(3) for ip in network.hosts() if rng.random() < 0.4}


@contextlib.contextmanager
def answering(interface: str, hosts: dict[bytes, bytes], loss: float) -> Iterator[None]:
    """Whether an answer is lost depends only on the address, and on how often it has been asked for."""
    asked: collections.Counter[bytes] = collections.Counter()
    done = threading.Event()

    def answer(wire: socket.socket) -> None:
        while not done.is_set():
            with contextlib.suppress(TimeoutError):
                frame = wire.recv(128)
                asker_mac, asker_ip, target = frame[22:28], frame[28:32], frame[38:42]
                if frame[21] == 1 and target in hosts:
                    asked[target] += 1
                    if random.Random(target + bytes([asked[target]])).random() >= loss:
                        wire.send(arp(2, asker_mac, hosts[target], target, asker_mac, asker_ip))

    with socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as wire:
        wire.bind((interface, ETH_P_ARP))
        wire.settimeout(0.1)
        thread = threading.Thread(target=answer, args=(wire,))
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()
