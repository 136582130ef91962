#!/usr/bin/env python3
"""Benchmark arpscope against tcpdump, arpwatch and tshark. Needs root for its network namespace.

usage: bench/run.py [PART...]   (default: all)

Parts: files peers campus commands floods crowds trust devices history live idle scan screen

Debian packages: tcpdump arpwatch tshark tcpreplay arp-scan nmap iproute2 sqlite3 time. The captures, about 7 GB,
are kept in target/bench. ARPSCOPE names a binary to use instead of building one.
"""

import contextlib
import ipaddress
import json
import os
import re
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import responder
import screen
import workloads
from campus import VLANS
from measure import Command, Cost, cpu_seconds, finish, median_ratio, peak_megabytes, race, written_megabytes

ROOT = Path(__file__).resolve().parent.parent
FOLDER = ROOT / "target" / "bench"
ARPSCOPE = Path(os.environ.get("ARPSCOPE", ROOT / "target" / "release" / "arpscope"))
# Of writable memory, touched or not. A flood that needs more fails. One across VLANs fills the caches of all four workers.
MEMORY_CAP = 256 << 20
INSIDE = "ARPSCOPE_BENCH_INSIDE_NAMESPACE"


def capture(kind: str, count: int, form: str = "pcap") -> Path:
    return workloads.make(FOLDER, kind, count, form)


def report(path: Path, *flags: str) -> dict[str, Any]:
    command: Command = [ARPSCOPE, "analyze", "--format", "json", *flags, path]
    result: dict[str, Any] = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    return result


def require(condition: bool, claim: str) -> None:
    if not condition:
        raise SystemExit(f"wrong result: expected {claim}")


def check_calm(path: Path, arp: int, bindings: int, *flags: str) -> None:
    result = report(path, *flags)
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


def filtering(path: Path, expression: str = "arp") -> Command:
    return ["tcpdump", "-n", "-Z", "root", "-r", path, "-w", "/dev/null", expression]


def duplicates(path: Path) -> Command:
    return ["tshark", "-n", "-r", path, "-Y", "arp.duplicate-address-detected"]


def files() -> None:
    for kind, count, form, arp in (
        ("lan", 5_000_000, "pcap", 5_000_000),
        ("lan", 5_000_000, "pcapng", 5_000_000),
        ("mixed", 2_000_000, "pcap", 40_000),
    ):
        path = capture(kind, count, form)
        check_calm(path, arp, workloads.senders_in(capture(kind, count)))
        compare(
            f"analyze {path.name}",
            [ARPSCOPE, "analyze", path],
            {"tcpdump": filtering(path), "cat": ["cat", path]},
            path,
            15,
        )
    path = capture("tagged", 5_000_000)
    check_calm(path, 5_000_000, workloads.HOSTS)
    compare(f"analyze {path.name}", [ARPSCOPE, "analyze", path], {"tcpdump": filtering(path, "vlan and arp")}, path, 15)
    path = capture("dual", 5_000_000)
    check_calm(path, 2_500_000, 2 * workloads.HOSTS)
    ours: Command = [ARPSCOPE, "analyze", path]
    compare(f"analyze {path.name}", ours, {"tcpdump": filtering(path, "arp or icmp6")}, path, 15)
    tiny = ROOT / "tests" / "fixtures" / "scenarios" / "quiet-lan.pcap"
    compare("start-up", [ARPSCOPE, "analyze", tiny], {"tcpdump": ["tcpdump", "-n", "-r", tiny]}, tiny, 101)


def peers() -> None:
    """One round each: these take up to a minute, and the ratios leave no doubt."""
    lan, small = capture("lan", 5_000_000), capture("lan", 1_000_000)
    compare(f"dump {lan.name}", [ARPSCOPE, "dump", lan], {"tcpdump": ["tcpdump", "-n", "-e", "-r", lan]}, lan, 1)
    for path in (lan, capture("mixed", 2_000_000)):
        compare(f"analyze {path.name}", [ARPSCOPE, "analyze", path], {"arpwatch": arpwatch("-r", path)}, path, 1)
    compare(f"analyze {small.name}", [ARPSCOPE, "analyze", small], {"tshark": duplicates(small)}, small, 1)


def campus() -> None:
    path = capture("campus", 4_000_000)
    result = report(path)
    require(len(result["routers"]) == len(result["dhcp_servers"]) == VLANS, "a router and a server on each VLAN")
    require(not result["events"] and result == report(path, "--workers", "1"), "no event, with any number of workers")
    others: dict[str, Command] = {
        "tcpdump": filtering(path, "vlan and (arp or icmp6 or udp port 67)"),
        "one worker": [ARPSCOPE, "analyze", "--workers", "1", path],
    }
    compare(f"analyze {path.name}", [ARPSCOPE, "analyze", path], others, path, 9)
    many, one = capture("routers", 500_000), capture("router", 500_000)
    require(len(report(many)["routers"]) == 32, "32 routers")
    compare(f"analyze {many.name}", [ARPSCOPE, "analyze", many], {"one router": [ARPSCOPE, "analyze", one]}, many, 5)


def commands() -> None:
    """Every other command and format that reads a capture or a history, at two sizes."""
    period = "--since 2020-01-01"
    lines = [f"analyze FILE --format {form}" for form in ("json", "csv", "html", "text --all --min-severity info")]
    lines += [f"{command} --format {form}" for command in ("dump FILE", "monitor FILE") for form in ("text", "json")]
    queries = ("devices -r FILE", "devices --db DB", "hosts --db DB", "hosts --db DB 10.30.7.77 --at now")
    lines += [f"{query} --format {form}" for query in queries for form in ("text", "json", "csv")]
    digests = (f"events --db DB {period} --min-severity info", f"changes --db DB {period}")
    lines += [f"{query} --format {form}" for query in digests for form in ("text", "json", "csv", "html")]
    small, large = capture("campus", 400_000), capture("campus", 4_000_000)

    def spelt(line: str, path: Path) -> Command:
        return [ARPSCOPE, *({"FILE": path, "DB": path.with_suffix(".db")}.get(word, word) for word in line.split())]

    for path in (small, large):
        path.with_suffix(".db").unlink(missing_ok=True)
        subprocess.run(spelt("analyze FILE --db DB", path), stdout=subprocess.DEVNULL, check=True)
    for line in lines:
        compare(line, spelt(line, large), {"a tenth of it": spelt(line, small)}, large, 1)


def floods() -> None:
    half, whole = capture("flood", 1_500_000), capture("flood", 3_000_000)
    others: dict[str, Command] = {"tcpdump": filtering(whole), "half of it": [ARPSCOPE, "analyze", half]}
    compare(f"analyze {whole.name}", [ARPSCOPE, "analyze", whole], others, whole, 9)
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
        capped: Command = ["prlimit", f"--data={MEMORY_CAP}", ARPSCOPE, "analyze", path]
        print(f"{path.name}: {peak_megabytes(capped):.0f} MB, {len(result['events'])} events")


def crowds() -> None:
    """Every address has several claimants."""
    frames = 200_000
    for kind in ("proxy", "nodes"):
        path = capture(kind, frames)
        kinds = {event["kind"] for event in report(path)["events"] if event["severity"] != "notice"}
        require(bool(kinds) and kinds <= {"ip_conflict", "arp_flux"}, f"a fault and no forger in {path.name}")
        others: dict[str, Command] = {
            "tshark": duplicates(path),
            "a tenth of the frames": [ARPSCOPE, "analyze", capture(kind, frames // 10)],
            "a tenth of the addresses": [ARPSCOPE, "analyze", capture(f"{kind}-few", frames)],
        }
        compare(f"analyze {path.name}", [ARPSCOPE, "analyze", path], others, path, 5)


def trust() -> None:
    path, settings = capture("lan", 1_000_000), FOLDER / "trust.toml"
    rule = '[[trust]]\naddress = "{ip}"\nmacs = ["{mac}"]\n'
    settings.write_text("".join(rule.format(**binding) for binding in report(path)["bindings"]))
    check_calm(path, 1_000_000, workloads.HOSTS, "--config", str(settings))
    ours: Command = [ARPSCOPE, "analyze", "--config", settings, path]
    compare(f"{workloads.HOSTS} trust rules, {path.name}", ours, {"none": [ARPSCOPE, "analyze", path]}, path, 9)


def count_devices(source: Command) -> int:
    listed = subprocess.run([ARPSCOPE, "devices", "--format", "csv", *source], capture_output=True, check=False)
    return listed.stdout.count(b"\n") - 1


@contextlib.contextmanager
def device_sources(kind: str, count: int) -> Iterator[dict[str, Command]]:
    """A capture, a history and a running monitor, each with this many devices."""
    path, room = (capture(kind, count), ["--max-bindings", str(2 * workloads.MOST_DEVICES)])
    with tempfile.TemporaryDirectory() as folder:
        db, socket = Path(folder, "arp.db"), Path(folder, "socket")
        subprocess.run([ARPSCOPE, "analyze", "--db", db, *room, path], stdout=subprocess.DEVNULL, check=True)
        # The monitor runs for as long as its input stays open.
        serve: Command = [ARPSCOPE, "monitor", "-r", "-", "--format", "json", "--socket", socket, *room]
        with subprocess.Popen(serve, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as monitor:
            assert monitor.stdin
            monitor.stdin.write(path.read_bytes())
            monitor.stdin.flush()
            sources: dict[str, Command] = {
                "-r": ["-r", path, *room],
                "--db": ["--db", db],
                "--socket": ["--socket", socket],
            }
            deadline = time.monotonic() + 120
            for name, source in sources.items():
                while count_devices(source) != count:
                    require(time.monotonic() < deadline, f"{count} devices from {name}")
                    time.sleep(1)
            yield sources


def devices() -> None:
    most, path = workloads.MOST_DEVICES, capture("scattered", workloads.MOST_DEVICES)
    with device_sources("scattered", most // 10) as fewer, device_sources("scattered", most) as more:
        for name in more:
            ours: Command = [ARPSCOPE, "devices", *more[name]]
            compare(f"devices {name}", ours, {"a tenth of them": [ARPSCOPE, "devices", *fewer[name]]}, path, 3)


def history() -> None:
    """sqlite3 gets the same rows, ready made and in order, for the same tables and indexes."""
    db, copy, rows = FOLDER / "arp.db", FOLDER / "copy.db", FOLDER / "rows.db"

    def afresh(made: Path, *command: str | Path) -> Command:
        return ["sh", "-c", 'rm -f "$0"; "$@"', made, *command]

    for count in (100_000, workloads.MOST_DEVICES):
        path = capture("scattered", count)
        ours = afresh(db, ARPSCOPE, "analyze", "--db", db, "--max-bindings", str(2 * count), path)
        written, size = written_megabytes(ours), db.stat().st_size / 1e6
        require(count_devices(["--db", db]) == count, f"{count} devices in the history")
        db.replace(rows)
        schema = subprocess.run(["sqlite3", rows, ".schema"], capture_output=True, text=True, check=True).stdout
        inserts = "".join(f"INSERT INTO {table} SELECT * FROM rows.{table} WHERE 1;" for table in ("spans", "events"))
        theirs = afresh(copy, "sqlite3", copy, f"ATTACH '{rows}' AS rows; BEGIN; {schema} {inserts} COMMIT;")
        plain: Command = [ARPSCOPE, "analyze", "--max-bindings", str(2 * count), path]
        seconds = race({"ours": ours, "plain": plain, "sqlite3": theirs}, 3, path)
        storing = [whole - judging for whole, judging in zip(seconds["ours"], seconds["plain"])]
        print(f"storing {path.name}: {statistics.median(storing):.2f} s beyond the analysis")
        print(f"    {median_ratio(storing, seconds['sqlite3']):.3g}x sqlite3")
        print(f"    {written / size:.3g}x the file's size is written ({written:.0f} MB for {size:.0f} MB)")
    limited = afresh(
        db, ARPSCOPE, "analyze", "--db", db, "--db-max-size", "48M", "--max-bindings", str(2 * count), path
    )
    written, size = written_megabytes(limited), db.stat().st_size / 1e6
    print(f"the same into 48M, with pruning: {written:.0f} MB written for {size:.0f} MB")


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


def idle() -> None:
    """Each host is a namespace of its own. The start is left out, and so are a new bridge's timers."""
    seconds = 60
    pairs = [f"link add a{n} up type veth peer b{n}\nlink set b{n} up\n" for n in range(1000)]
    ports = [f"{pair}link set a{n} master br0\n" for n, pair in enumerate(pairs[:500])]
    bridge = "link add br0 up type bridge\naddr add 10.20.0.1/16 dev br0\n"
    for title, setup in (("2,000 veths", "".join(pairs)), ("500 bridged", bridge + "".join(ports))):
        script = 'sysctl -qw net.ipv6.conf.default.disable_ipv6=1; ip -batch -; exec "$0" monitor --format json'
        host: Command = ["unshare", "--net", "sh", "-c", script, ARPSCOPE]
        with subprocess.Popen(host, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True) as monitor:
            assert monitor.stdin
            monitor.stdin.write(setup)
            monitor.stdin.close()
            time.sleep(45)
            before = cpu_seconds(monitor.pid)
            time.sleep(seconds)
            share = (cpu_seconds(monitor.pid) - before) / seconds
            monitor.terminate()
        require(monitor.returncode == 0, f"the monitor to run with {title}")
        print(f"an idle monitor, {title}: {share:.2%} of a core")


def scan() -> None:
    """All send at most 500 frames a second. arpscope and arp-scan ask three times, and nmap twice."""
    for prefix, loss in ((24, 0), (24, 0.1), (20, 0), (20, 0.1)):
        network = ipaddress.IPv4Network(f"10.20.0.0/{prefix}")
        hosts = responder.hosts_in(network)
        scanners: dict[str, Command] = {
            "arpscope": [ARPSCOPE, "scan", "-n", "-i", "near", "--format", "csv", str(network)],
            "arp-scan": ["arp-scan", "-I", "near", "-x", "--interval=2000u", "--retry=3", "--backoff=1", str(network)],
            "nmap": ["nmap", "-sn", "-n", "-e", "near", "--max-rate", "500", str(network)],
        }
        found: dict[str, set[str]] = {}
        seconds: dict[str, float] = {}
        for name, command in scanners.items():
            with responder.answering("far", hosts, loss):
                started = time.perf_counter()
                output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
                seconds[name] = time.perf_counter() - started
            found[name] = set(re.findall(r"10\.20\.\d+\.\d+", output))
        require(found["arpscope"] >= found["arp-scan"] > set(), f"all that arp-scan finds in {network}")
        print(
            f"scan /{prefix}, {loss:.0%} loss: {seconds['arpscope']:.2f} s, {len(found['arpscope'])} of {len(hosts)} hosts"
        )
        for name in ("arp-scan", "nmap"):
            ratio = seconds["arpscope"] / seconds[name]
            print(f"    {ratio:.3g}x {name} ({seconds[name]:.2f} s, {len(found[name])} hosts)")


def keys() -> None:
    screen.measure("idle", [ARPSCOPE, "monitor", "-i", "near"], None)
    screen.measure("100,000 hosts", [ARPSCOPE, "monitor", "-r", capture("flood", 100_500)], None)
    flood: Command = ["tcpreplay", "-q", "-i", "far", capture("flood", 3_000_000)]
    screen.measure("a flood of 100,000 frames a second", [ARPSCOPE, "monitor", "-i", "near"], flood)


PARTS: dict[str, Callable[[], None]] = {
    "files": files,
    "peers": peers,
    "campus": campus,
    "commands": commands,
    "floods": floods,
    "crowds": crowds,
    "trust": trust,
    "devices": devices,
    "history": history,
    "live": live,
    "idle": idle,
    "scan": scan,
    "screen": keys,
}


def main() -> None:
    if not set(sys.argv[1:]) <= set(PARTS):
        raise SystemExit(__doc__)
    parts = sys.argv[1:] or list(PARTS)
    if INSIDE not in os.environ:
        if "ARPSCOPE" not in os.environ:
            subprocess.run(["cargo", "build", "--release", "--locked"], cwd=ROOT, check=True)
        # arpwatch looks up names and the live runs send frames, so nothing runs on the real network.
        sys.stdout.flush()
        os.execvpe("unshare", ["unshare", "--net", sys.executable, "-u", *sys.argv], {**os.environ, INSIDE: "1"})
    FOLDER.mkdir(parents=True, exist_ok=True)
    # The links' own Neighbor Discovery would add hosts to those that are counted.
    Path("/proc/sys/net/ipv6/conf/default/disable_ipv6").write_text("1")
    setup = "link add near type veth peer far\nlink set near up\nlink set far up\naddr add 10.20.255.254/16 dev near\n"
    subprocess.run(["ip", "-batch", "-"], input=setup, text=True, check=True)
    for part in parts:
        PARTS[part]()


if __name__ == "__main__":
    main()
