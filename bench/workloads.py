"""Seeded benchmark captures: pcap or pcapng on Ethernet."""

import itertools
import random
import struct
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from campus import campus
from frames import Frames, arp, icmpv6, in_prefix, request, router_advertisement, solicitation, tagged, udp

START = 1_760_000_000
SEED = 1
HOSTS = 4096
SERVICES = 1000
MOST_DEVICES = 1_000_000
PROXY = b"\x00\x00\x0c\x12\x34\x56"
# The hosts of the poisoning that `ambushed` hides in a flood.
GATEWAY, VICTIM, FORGER = ((b"\x00\x25\x90\0\0" + bytes([n]), bytes([192, 0, 2, n])) for n in (1, 7, 66))


def lan(rng: random.Random, size: int = HOSTS) -> Frames:
    """ARP only: hosts ask and answer, 50 exchanges a second, and nothing is wrong."""
    hosts = [
        (b"\x00\x1b\x21" + serial.to_bytes(3, "big"), bytes([10, 20, n // 250, n % 250 + 1]))
        for n, serial in enumerate(rng.sample(range(1 << 24), size))
    ]
    for micros in itertools.count(0, 20_000):
        a = rng.randrange(size)
        (mac_a, ip_a), (mac_b, ip_b) = (hosts[a], hosts[(a + 1 + rng.randrange(size - 1)) % size])
        yield micros, request(mac_a, ip_a, ip_b)
        yield micros + 200, arp(2, mac_a, mac_b, ip_b, mac_a, ip_a)


def mixed(rng: random.Random) -> Frames:
    """The same exchanges as 2% of the frames, among IPv4 frames of 66 to 1,514 bytes."""
    filler = [udp(40000, 40001, rng.randbytes(size - 42)) for size in (66, 66, 66, 90, 200, 576, 1514, 1514)]
    for n, (micros, frame) in enumerate(lan(rng)):
        yield micros, frame
        if n % 2:
            for k in range(98):
                yield micros + 1 + k * 190, rng.choice(filler)


def dual(rng: random.Random) -> Frames:
    """`lan`, with every other exchange made in Neighbor Discovery."""
    frames = lan(rng)
    for n, ((asked, question), (answered, answer)) in enumerate(zip(frames, frames)):
        if n % 2:
            (mac_a, ip_a), (mac_b, ip_b) = ((frame[6:12], in_prefix(frame[28:32])) for frame in (question, answer))
            question = solicitation(mac_a, ip_a, ip_b)
            answer = icmpv6(mac_a, mac_b, ip_b, ip_a, 136, b"\x60\0\0\0" + ip_b + b"\2\1" + mac_b)
        yield asked, question
        yield answered, answer


def in_one_vlan(rng: random.Random) -> Frames:
    """`lan` in VLAN 20, as a mirror port gives it."""
    for micros, frame in lan(rng):
        yield micros, tagged(20, frame)


def proxy(rng: random.Random, size: int = HOSTS) -> Frames:
    """`lan`, with a proxy that answers beside every holder."""
    frames = lan(rng, size)
    for (asked, question), (answered, answer) in zip(frames, frames):
        yield asked, question
        yield answered, answer
        yield answered + 200, answer.replace(answer[6:12], PROXY)


def nodes(rng: random.Random, size: int = SERVICES) -> Frames:
    """Six machines all answer for the same service addresses, as IPVS nodes without strictARP do."""
    cards = [b"\x00\x1b\x21" + rng.randbytes(3) for _ in range(6)]
    for micros in itertools.count(0, 20_000):
        service = on_campus(rng.randrange(size))
        yield micros, request(*GATEWAY, service)
        for place, card in enumerate(rng.sample(cards, len(cards)), start=1):
            yield micros + 100 * place, arp(2, GATEWAY[0], card, service, *GATEWAY)


def routers(rng: random.Random, size: int) -> Frames:
    """Routers that agree advertise in turn, ten times a second in all."""
    frames = [router_advertisement(b"\x00\x1c\x73" + rng.randbytes(3), bytes(4)) for _ in range(size)]
    return zip(itertools.count(0, 100_000), itertools.cycle(frames))


def month(rng: random.Random) -> Frames:
    """`lan`, slowed so that 3 million frames take 30 days."""
    for micros, frame in lan(rng):
        yield micros // 20_000 * 1_728_000 + micros % 20_000, frame


def on_campus(number: int) -> bytes:
    return b"\x0a" + (number // 250 << 8 | number % 250 + 1).to_bytes(3, "big")


def scattered(rng: random.Random) -> Frames:
    """Each frame is another host, 100 a second in no order, which asks for any earlier one."""
    numbers = rng.sample(range(MOST_DEVICES + 1), MOST_DEVICES + 1)
    for n, serial in enumerate(rng.sample(range(1 << 24), MOST_DEVICES)):
        ip, earlier = on_campus(numbers[n + 1]), on_campus(numbers[rng.randint(0, n)])
        yield (n * 10_000, request(b"\x00\x1b\x21" + serial.to_bytes(3, "big"), ip, earlier))


def made_up(rng: random.Random) -> bytes:
    return request(b"\x02" + rng.randbytes(5), b"\x0a" + rng.randbytes(3), b"\x0a" + rng.randbytes(3))


def flood(rng: random.Random) -> Frames:
    """Requests, 100,000 a second, each from a random MAC and 10/8 address."""
    for micros in itertools.count(0, 10):
        yield micros, made_up(rng)


def dhcp_name(rng: random.Random) -> bytes:
    header = (b"\x01\x01\x06" + bytes(25) + b"\x02" + rng.randbytes(5)).ljust(236, b"\0")
    return udp(68, 67, header + bytes([99, 130, 83, 99, 53, 1, 3, 12, 60]) + rng.randbytes(30).hex().encode())


def announced(rng: random.Random) -> bytes:
    ip = b"\x0a" + rng.randbytes(3)
    return request(b"\x02" + rng.randbytes(5), ip, ip)


def made_up_in_ipv6(rng: random.Random) -> bytes:
    return solicitation(b"\x02" + rng.randbytes(5), in_prefix(rng.randbytes(8)), in_prefix(rng.randbytes(8)))


def dhcp_offer(rng: random.Random, mac: bytes) -> bytes:
    server, client = b"\x0a" + rng.randbytes(3), b"\x0a" + rng.randbytes(3)
    header = b"\2\1\6".ljust(16, b"\0") + client + bytes(8) + b"\x02" + rng.randbytes(5)
    options = b"\x63\x82\x53\x63\x35\1\2\1\4\xff\xff\xff\0\3\4" + server + b"\x36\4" + server + b"\xff"
    return b"\xff" * 6 + mac + udp(67, 68, header.ljust(236, b"\0") + options)[12:]


FLOODS: dict[str, Callable[[random.Random], bytes]] = {
    "senders": made_up,
    "announcements": announced,
    "vlans": lambda rng: tagged(1 + rng.randrange(4094), made_up(rng)),
    "tunnels": lambda rng: udp(50000, 4789, b"\x08\0\0\0" + rng.randbytes(3) + b"\0" + made_up(rng)),
    "macs": lambda rng: request(b"\x02" + rng.randbytes(5), bytes([10, 0, 0, 5]), bytes([10, 0, 0, 1])),
    "targets": lambda rng: request(b"\x02\0\0\0\0\1", bytes([10, 0, 0, 5]), b"\x0a" + rng.randbytes(3)),
    "names": dhcp_name,
    "dhcp-servers": lambda rng: dhcp_offer(rng, b"\x02" + rng.randbytes(5)),
    "ipv6-senders": made_up_in_ipv6,
    "ipv6-routers": lambda rng: router_advertisement(b"\x02" + rng.randbytes(5), rng.randbytes(4)),
    "ipv6-prefixes": lambda rng: router_advertisement(b"\x02\0\0\0\0\1", rng.randbytes(4)),
}


def ambushed(rng: random.Random, kind: str, count: int) -> Frames:
    """The victim speaks once, a flood follows, and in its second half the gateway is forged."""
    yield 0, request(*VICTIM, GATEWAY[1])
    yield 200, arp(2, VICTIM[0], *GATEWAY, *VICTIM)
    for n in range(count):
        yield 5_000_000 + 10 * n, FLOODS[kind](rng)
        if n > count // 2 and n % 100_000 == 0:
            yield 5_000_000 + 10 * n, arp(2, VICTIM[0], FORGER[0], GATEWAY[1], *VICTIM)


def senders_in(path: Path) -> int:
    """How many MACs send untagged ARP, which in a calm workload is the number of bindings."""
    senders: set[bytes] = set()
    with path.open("rb") as capture:
        capture.seek(24)
        while len(senders) < HOSTS and (header := capture.read(16)):
            frame = capture.read(struct.unpack("<IIII", header)[2])
            if frame[12:14] == b"\x08\x06":
                senders.add(frame[6:12])
    return len(senders)


def as_pcap(frames: Iterable[tuple[int, bytes]]) -> Iterator[bytes]:
    record = struct.Struct("<IIII").pack
    yield struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 262144, 1)
    for micros, frame in frames:
        yield (record(START + micros // 1_000_000, micros % 1_000_000, len(frame), len(frame)) + frame)


def as_pcapng(frames: Iterable[tuple[int, bytes]]) -> Iterator[bytes]:
    def block(kind: int, body: bytes) -> bytes:
        body += bytes(-len(body) % 4)
        return struct.pack("<II", kind, len(body) + 12) + body + struct.pack("<I", len(body) + 12)

    yield block(0x0A0D0D0A, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1))
    # With nanoseconds, as dumpcap writes it.
    yield block(1, struct.pack("<HHIHHB3xI", 1, 0, 262144, 9, 1, 9, 0))
    for micros, frame in frames:
        high, low = divmod((START * 1_000_000 + micros) * 1000, 1 << 32)
        yield block(6, struct.pack("<IIIII", 0, high, low, len(frame), len(frame)) + frame)


PLAIN: dict[str, Callable[[random.Random], Frames]] = {
    "campus": campus,
    "lan": lan,
    "mixed": mixed,
    "dual": dual,
    "proxy": proxy,
    "proxy-few": lambda rng: proxy(rng, HOSTS // 10),
    "nodes": nodes,
    "nodes-few": lambda rng: nodes(rng, SERVICES // 10),
    "routers": lambda rng: routers(rng, 32),
    "router": lambda rng: routers(rng, 1),
    "month": month,
    "flood": flood,
    "tagged": in_one_vlan,
    "scattered": scattered,
}
FORMATS = {"pcap": as_pcap, "pcapng": as_pcapng}


def make(folder: Path, kind: str, count: int, form: str) -> Path:
    """Return the capture, writing it first unless it is there."""
    path = folder / f"{kind}-{count}.{form}"
    if not path.exists():
        rng, unfinished = random.Random(SEED), path.with_suffix(".part")
        frames = ambushed(rng, kind, count) if kind in FLOODS else itertools.islice(PLAIN[kind](rng), count)
        with unfinished.open("wb", buffering=1 << 22) as out:
            out.writelines(FORMATS[form](frames))
        unfinished.rename(path)
    return path
