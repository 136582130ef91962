"""A trunk's working days: laptops and phones come, take leases, talk in both families, and leave."""

import itertools
import random
import struct
from collections.abc import Iterator

from frames import BROADCAST, Frames, Host, arp, datagram, icmpv6, request, router_advertisement, solicitation, tagged

VLANS = 40
SEATS = 100
ROUTER = b"\x00\x1c\x73\0\0\1"
SECOND, HOUR, DAY = 1_000_000, 3_600_000_000, 86_400_000_000
DISCOVER, OFFER, REQUEST, ACK = 1, 2, 3, 5
NOBODY = bytes(4)


def link_local(mac: bytes) -> bytes:
    return b"\xfe\x80" + bytes(8) + mac


def option(code: int, value: bytes) -> bytes:
    return bytes([code, len(value)]) + value


def lease(client: Host, gateway: Host, name: bytes, transaction: bytes) -> Iterator[bytes]:
    def message(kind: int, options: bytes) -> bytes:
        is_answer = kind in (OFFER, ACK)
        header = bytes([1 + is_answer, 1, 6, 0]) + transaction + bytes(8) + (client[1] if is_answer else NOBODY)
        body = (header + bytes(8) + client[0]).ljust(236, b"\0") + b"\x63\x82\x53\x63"
        body += option(53, bytes([kind])) + options + b"\xff"
        if is_answer:
            return datagram(gateway, client, 67, 68, body)
        return datagram((client[0], NOBODY), (BROADCAST, b"\xff" * 4), 68, 67, body)

    terms = option(54, gateway[1]) + option(1, b"\xff\xff\xff\0") + option(3, gateway[1])
    terms += option(51, struct.pack("!I", 12 * 3600))
    yield message(DISCOVER, option(12, name))
    yield message(OFFER, terms)
    yield message(REQUEST, option(12, name) + option(50, client[1]) + option(54, gateway[1]))
    yield message(ACK, terms)


def resolve(asker: Host, holder: Host) -> tuple[bytes, bytes]:
    if len(asker[1]) == 4:
        return request(*asker, holder[1]), arp(2, asker[0], *holder, *asker)
    flags = b"\xe0" if holder[0] == ROUTER else b"\x60"
    answer = flags + bytes(3) + holder[1] + b"\2\1" + holder[0]
    return solicitation(*asker, holder[1]), icmpv6(asker[0], *holder, asker[1], 136, answer)


def stay(rng: random.Random, vlan: int, host: Host, name: bytes) -> Frames:
    """One device's day. About half of its frames are ordinary traffic, cut as a small snapshot length cuts them."""
    gateway, gateway6 = (ROUTER, host[1][:3] + b"\1"), (ROUTER, link_local(ROUTER))
    temporary = host[0], b"\x20\x01\x0d\xb8" + vlan.to_bytes(4, "big") + rng.randbytes(8)
    now = rng.randrange(7 * HOUR, 11 * HOUR)
    leaves = now + rng.randrange(2 * HOUR, 9 * HOUR)
    claims = [request(host[0], NOBODY, host[1]), request(*host, host[1])]
    for frame in [*lease(host, gateway, name, rng.randbytes(4)), *claims]:
        now += rng.randrange(SECOND)
        yield now, frame
    while now < leaves:
        server = ROUTER, bytes([198, 51, 100, rng.randrange(1, 255)])
        pairs = (host, gateway), (gateway, host), ((host[0], link_local(host[0])), gateway6), (gateway6, temporary)
        traffic = datagram(host, server, 50000, 443, bytes(54)), datagram(server, host, 443, 50000, bytes(54))
        for frame in (*resolve(*rng.choice(pairs)), *traffic):
            now += rng.randrange(100, 2000)
            yield now, frame
        now += rng.randrange(60 * SECOND, 1200 * SECOND)


def one_vlan(rng: random.Random, vlan: int, day: int) -> Frames:
    advertisement = router_advertisement(ROUTER, vlan.to_bytes(4, "big"))
    yield from ((time + vlan * SECOND, advertisement) for time in range(0, DAY, 600 * SECOND))
    # The pool is dealt anew each day, and phones change their MACs each week.
    for seat, number in enumerate(rng.sample(range(20, 200), SEATS)):
        maker = b"\x00\x1b\x21" if seat % 2 else bytes([6, 0, day // 7 % 256])
        host = maker + bytes([seat * 71 % 256, vlan, seat]), bytes([10, 30, vlan, number])
        if rng.random() < 0.7:
            yield from stay(rng, vlan, host, b"seat-%d-%d" % (vlan, seat))


def campus(rng: random.Random) -> Frames:
    for day in itertools.count():
        yield from sorted(
            (day * DAY + time, tagged(vlan, frame))
            for vlan in range(1, VLANS + 1)
            for time, frame in one_vlan(rng, vlan, day)
        )
