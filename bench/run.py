#!/usr/bin/env python3
"""Benchmark arpscope against tcpdump, arpwatch and tshark. Needs root for its network namespace.

usage: bench/run.py [files] [peers] [workers] [floods] [devices] [live] [screen]     (default: all)

Debian packages: tcpdump arpwatch tshark tcpreplay iproute2 time. The captures, about 5 GB, are kept
in target/bench. ARPSCOPE names a binary to use instead of building one.
"""

import json
import os
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import screen
import workloads
from measure import Command, Cost, finish, median_ratio, peak_megabytes, race

ROOT = Path(__file__).resolve().parent.parent
FOLDER = ROOT / "target" / "bench"
ARPSCOPE = Path(os.environ.get("ARPSCOPE", ROOT / "target" / "release" / "arpscope"))
INSIDE = "ARPSCOPE_BENCH_INSIDE_NAMESPACE"


def capture(kind: str, count: int) -> Path:
    return workloads.make(FOLDER, kind, count)


def report(path: Path, *flags: str) -> dict[str, Any]:
    command: Command = [ARPSCOPE, "analyze", "--format", "json", *flags, path]
    result: dict[str, Any] = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    return result


def require(condition: bool, claim: str) -> None:
    if not condition:
        raise SystemExit(f"wrong result: expected {claim}")


def check_calm(path: Path, arp: int, bindings: int) -> None:
    result = report(path)
    found = (result["summary"]["arp"], len(result["bindings"]), result["events"])
    require(found == (arp, bindings, []), f"{arp} frames, {bindings} bindings and no event in {path.name}")


def compare(title: str, ours: Command, peers: dict[str, Command], path: Path, rounds: int) -> None:
    seconds = race({"arpscope": ours, **peers}, rounds, path)
    print(f"{title}: {statistics.median(seconds['arpscope']):.4f} s, {peak_megabytes(ours):.0f} MB")
    for name in peers:
        ratio = median_ratio(seconds["arpscope"], seconds[name])
        print(f"    {ratio:.3g}x {name} ({statistics.median(seconds[name]):.4f} s)")


def arpwatch(*source: str | Path) -> Command:
    database = FOLDER / "arp.dat"
    return ["sh", "-c", ': > "$0"; exec arpwatch -d -a -Q -f "$0" "$@"', database, *source]


def files() -> None:
    for kind, count, arp in (("lan", 5_000_000, 5_000_000), ("mixed", 2_000_000, 40_000)):
        path = capture(kind, count)
        check_calm(path, arp, workloads.senders_in(path))
        others: dict[str, Command] = {
            "tcpdump": ["tcpdump", "-n", "-Z", "root", "-r", path, "-w", "/dev/null", "arp"],
            "cat": ["cat", path],
        }
        compare(f"analyze {path.name}", [ARPSCOPE, "analyze", path], others, path, 15)
    tiny = ROOT / "tests" / "fixtures" / "scenarios" / "quiet-lan.pcap"
    compare("start-up", [ARPSCOPE, "analyze", tiny], {"tcpdump": ["tcpdump", "-n", "-r", tiny]}, tiny, 101)


def peers() -> None:
    """One round each: these take up to a minute, and the ratios leave no doubt."""
    lan, small = capture("lan", 5_000_000), capture("lan", 1_000_000)
    compare(f"dump {lan.name}", [ARPSCOPE, "dump", lan], {"tcpdump": ["tcpdump", "-n", "-e", "-r", lan]}, lan, 1)
    for path in (lan, capture("mixed", 2_000_000)):
        compare(f"analyze {path.name}", [ARPSCOPE, "analyze", path], {"arpwatch": arpwatch("-r", path)}, path, 1)
    tshark: Command = ["tshark", "-n", "-r", small, "-Y", "arp.duplicate-address-detected"]
    compare(f"analyze {small.name}", [ARPSCOPE, "analyze", small], {"tshark": tshark}, small, 1)


def workers() -> None:
    path = capture("trunk", 5_000_000)
    check_calm(path, 5_000_000, 1024 * workloads.VLANS)
    two: Command = [ARPSCOPE, "analyze", "--workers", "2", path]
    compare(f"two workers, {path.name}", two, {"one worker": [ARPSCOPE, "analyze", "--workers", "1", path]}, path, 15)


def floods() -> None:
    half, whole = capture("flood", 1_500_000), capture("flood", 3_000_000)
    compare(f"analyze {whole.name}", [ARPSCOPE, "analyze", whole], {"half of it": [ARPSCOPE, "analyze", half]}, whole, 3)
    for kind in [*workloads.FLOODS, "month"]:
        path = capture(kind, 3_000_000)
        result = report(path)
        if kind == "month":
            require(not result["events"], "no event in an ordinary month")
        else:
            forgers = [event["mac"] for event in result["events"] if event["kind"] == "spoofing"]
            require(forgers == [workloads.FORGER[0].hex(":")], f"the one forger to be caught in {path.name}")
            kept = {binding["mac"] for binding in result["bindings"] if binding["current"]}
            require({workloads.GATEWAY[0].hex(":"), workloads.VICTIM[0].hex(":")} <= kept, "the first hosts to be kept")
        print(f"{path.name}: {peak_megabytes([ARPSCOPE, 'analyze', path]):.0f} MB, {len(result['events'])} events")


def count_devices(source: Command) -> int:
    listed = subprocess.run([ARPSCOPE, "devices", "--format", "csv", *source], capture_output=True, check=False)
    return listed.stdout.count(b"\n") - 1


def time_devices(source: Command, count: int, path: Path) -> None:
    deadline = time.monotonic() + 30
    while count_devices(source) != count:
        require(time.monotonic() < deadline, f"{count} devices from {source[0]}")
        time.sleep(1)
    forms: dict[str, Command] = {form: [ARPSCOPE, "devices", "--format", form, *source] for form in ("text", "json", "csv")}
    times = ", ".join(f"{form} {statistics.median(runs):.3f} s" for form, runs in race(forms, 3, path).items())
    print(f"devices {source[0]}, {count:,}: {times}; {peak_megabytes(forms['json']):.0f} MB")


def devices() -> None:
    room = ["--max-bindings", str(2 * workloads.MOST_DEVICES)]
    for count in (workloads.MOST_DEVICES // 10, workloads.MOST_DEVICES):
        path = capture("campus", count)
        with tempfile.TemporaryDirectory() as folder:
            db, socket = Path(folder, "arp.db"), Path(folder, "socket")
            time_devices(["-r", path, *room], count, path)
            subprocess.run([ARPSCOPE, "analyze", "--db", db, *room, path], stdout=subprocess.DEVNULL, check=True)
            time_devices(["--db", db], count, path)
            # The monitor runs for as long as its input stays open.
            serve: Command = [ARPSCOPE, "monitor", "-r", "-", "--format", "json", "--socket", socket, *room]
            with subprocess.Popen(serve, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as monitor:
                assert monitor.stdin
                monitor.stdin.write(path.read_bytes())
                monitor.stdin.flush()
                time_devices(["--socket", socket], count, path)


def replay(path: Path) -> Command:
    return ["tcpreplay", "-q", "--topspeed", "--preload-pcap", "-i", "far", path]


def listen(command: Command, path: Path) -> tuple[Cost, str]:
    """Replays a capture to a listener, and returns what it cost and printed."""
    with (FOLDER / "listener.out").open("w+") as output:
        started = time.perf_counter()
        listener = subprocess.Popen(command, stdout=output, stderr=subprocess.DEVNULL)
        time.sleep(1)
        subprocess.run(replay(path), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
        time.sleep(2)
        listener.send_signal(signal.SIGTERM)
        cost = finish(listener, started)
        output.seek(0)
        return cost, output.read()


def live() -> None:
    path, rounds = capture("lan", 1_000_000), 5
    listeners: dict[str, Command] = {
        "arpscope": [ARPSCOPE, "monitor", "-i", "near", "--format", "json"],
        "tcpdump": ["tcpdump", "-n", "-Z", "root", "-B", "16384", "-i", "near", "-w", "/dev/null", "arp"],
        "arpwatch": arpwatch("-i", "near"),
    }
    cpu: dict[str, list[float]] = {name: [] for name in listeners}
    lost = 0
    for _ in range(rounds):
        for name, command in listeners.items():
            cost, output = listen(command, path)
            cpu[name].append(cost.cpu_seconds)
            if name == "arpscope":
                summary = json.loads(output.splitlines()[-1])
                require(summary["bindings"] == workloads.HOSTS, "every host to be learnt live")
                lost += 1_000_000 - summary["arp"] + summary["dropped_queue"]
    print(f"monitor {path.name}: {statistics.median(cpu['arpscope']):.3f} s of CPU, {lost} lost in {rounds} runs")
    for name in ("tcpdump", "arpwatch"):
        print(f"    {median_ratio(cpu['arpscope'], cpu[name]):.3g}x {name} ({statistics.median(cpu[name]):.3f} s)")


def keys() -> None:
    screen.measure("idle", [ARPSCOPE, "monitor", "-i", "near"], None)
    screen.measure("100,000 hosts", [ARPSCOPE, "monitor", "-r", capture("flood", 100_500)], None)
    flood: Command = ["tcpreplay", "-q", "-i", "far", capture("flood", 3_000_000)]
    screen.measure("a flood of 100,000 frames a second", [ARPSCOPE, "monitor", "-i", "near"], flood)


PARTS: dict[str, Callable[[], None]] = {
    "files": files, "peers": peers, "workers": workers, "floods": floods, "devices": devices,
    "live": live, "screen": keys,
}


def main() -> None:
    if not set(sys.argv[1:]) <= set(PARTS):
        raise SystemExit(__doc__)
    if INSIDE not in os.environ:
        if "ARPSCOPE" not in os.environ:
            subprocess.run(["cargo", "build", "--release", "--locked"], cwd=ROOT, check=True)
        # arpwatch looks up names and the live runs send frames, so nothing runs on the real network.
        os.execvpe("unshare", ["unshare", "--net", sys.executable, "-u", *sys.argv], {**os.environ, INSIDE: "1"})
    FOLDER.mkdir(parents=True, exist_ok=True)
    setup = "link add near type veth peer far\nlink set near up\nlink set far up\naddr add 10.20.255.254/16 dev near\n"
    subprocess.run(["ip", "-batch", "-"], input=setup, text=True, check=True)
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()


if __name__ == "__main__":
    main()
