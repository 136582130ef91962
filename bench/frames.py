"""Composing Ethernet frames."""

import struct
from collections.abc import Iterator

# A frame, after its time in microseconds from the start.
Frames = Iterator[tuple[int, bytes]]
# A MAC and an address.
Host = tuple[bytes, bytes]

BROADCAST = b"\xff" * 6


def arp(op: int, dst: bytes, sha: bytes, spa: bytes, tha: bytes, tpa: bytes) -> bytes:
    return dst + sha + struct.pack("!HHHBBH", 0x0806, 1, 0x0800, 6, 4, op) + sha + spa + tha + tpa + bytes(18)


def request(mac: bytes, ip: bytes, target: bytes) -> bytes:
    return arp(1, BROADCAST, mac, ip, bytes(6), target)


def tagged(vlan: int, frame: bytes) -> bytes:
    return frame[:12] + struct.pack("!HH", 0x8100, vlan) + frame[12:]


def datagram(sender: Host, receiver: Host, source_port: int, port: int, payload: bytes) -> bytes:
    ip = struct.pack("!BBHIBBH", 0x45, 0, 28 + len(payload), 0, 64, 17, 0) + sender[1] + receiver[1]
    ports = struct.pack("!HHHH", source_port, port, 8 + len(payload), 0)
    return receiver[0] + sender[0] + b"\x08\x00" + ip + ports + payload


def udp(source_port: int, port: int, payload: bytes) -> bytes:
    sender, receiver = ((b"\x00\x1b\x21\0\0" + bytes([3 - n]), bytes([10, 20, 0, n])) for n in (1, 2))
    return datagram(sender, receiver, source_port, port, payload)


def ipv6(dst: bytes, src: bytes, source: bytes, destination: bytes, protocol: int, payload: bytes) -> bytes:
    return (
        dst + src + struct.pack("!HIHBB", 0x86DD, 6 << 28, len(payload), protocol, 255) + source + destination + payload
    )


def icmpv6(dst: bytes, src: bytes, source: bytes, destination: bytes, kind: int, body: bytes) -> bytes:
    summed = source + destination + struct.pack("!HHBB", 4 + len(body), 58, kind, 0) + body
    checksum = -int.from_bytes(summed, "big") % 0xFFFF
    return ipv6(dst, src, source, destination, 58, struct.pack("!BBH", kind, 0, checksum) + body)


def in_prefix(interface: bytes) -> bytes:
    return b"\x20\x01\x0d\xb8" + interface.rjust(12, b"\0")


def solicitation(mac: bytes, ip: bytes, target: bytes) -> bytes:
    group = b"\xff\x02" + bytes(9) + b"\x01\xff" + target[13:]
    return icmpv6(b"\x33\x33" + group[12:], mac, ip, group, 135, bytes(4) + target + b"\1\1" + mac)


def router_advertisement(mac: bytes, prefix: bytes) -> bytes:
    option = struct.pack("!BBBBIII", 3, 4, 64, 0xC0, 3600, 3600, 0) + (b"\x20\x01\x0d\xb8" + prefix).ljust(16, b"\0")
    body = struct.pack("!BBHII", 64, 0, 1800, 0, 0) + option + b"\1\1" + mac
    return icmpv6(b"\x33\x33\0\0\0\1", mac, b"\xfe\x80" + bytes(8) + mac, b"\xff\x02" + bytes(13) + b"\1", 134, body)
