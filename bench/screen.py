"""How fast the full screen answers a key, and what it costs when nothing happens."""

import fcntl
import os
import select
import statistics
import struct
import subprocess
import termios
import time

from measure import Command, cpu_seconds

IDLE_SECONDS = 10
ROUNDS = 12
# Each key, and text that its answer draws anew.
KEYS = ((b"2", b"[2"), (b"3", b"[3"), (b"1", b"[1"), (b"G", b">"), (b"\r", b"MACs"), (b"1", b"MAC"), (b"g", b">"))


def read_until(terminal: int, wanted: bytes | None, seconds: float) -> bytes:
    seen, deadline = b"", time.perf_counter() + seconds
    while (wanted is None or wanted not in seen) and (left := deadline - time.perf_counter()) > 0:
        if select.select([terminal], [], [], left)[0]:
            seen += os.read(terminal, 1 << 16)
    if wanted is not None and wanted not in seen:
        raise SystemExit(f"the screen never showed {wanted!r}")
    return seen


def measure(title: str, command: Command, load: Command | None) -> None:
    terminal, device = os.openpty()
    fcntl.ioctl(device, termios.TIOCSWINSZ, struct.pack("HHHH", 40, 140, 0, 0))
    environment = {**os.environ, "TERM": "xterm"}
    monitor = subprocess.Popen(command, stdin=device, stdout=device, stderr=device, env=environment)
    sender = subprocess.Popen(load, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) if load else None
    try:
        read_until(terminal, None, 5)
        if title == "idle":
            before = cpu_seconds(monitor.pid)
            drawn = len(read_until(terminal, None, IDLE_SECONDS))
            share = (cpu_seconds(monitor.pid) - before) / IDLE_SECONDS
            print(f"screen, idle: {share:.2%} of a core, {drawn} bytes drawn")
            return
        waits = []
        for key, answer in KEYS * ROUNDS:
            started = time.perf_counter()
            os.write(terminal, key)
            read_until(terminal, answer, 5)
            waits.append(1000 * (time.perf_counter() - started))
            read_until(terminal, None, 0.2)
        print(f"screen, {title}: a key takes {statistics.median(waits):.1f} ms, at worst {max(waits):.0f} ms")
    finally:
        for process in filter(None, (sender, monitor)):
            process.kill()
            process.wait()
