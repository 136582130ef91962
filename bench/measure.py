"""Running a program and reading what it cost."""

import os
import statistics
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

Command = list[str | Path]


@dataclass
class Cost:
    seconds: float
    cpu_seconds: float


def finish(process: subprocess.Popen[bytes], started: float) -> Cost:
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    return Cost(time.perf_counter() - started, usage.ru_utime + usage.ru_stime)


def run(command: Command) -> Cost:
    started = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    cost = finish(process, started)
    if process.returncode:
        raise SystemExit(f"failed with status {process.returncode}: {command}")
    return cost


def cpu_seconds(pid: int) -> float:
    """What a running process has used so far."""
    return sum(int(stat.read_text().split()[0]) for stat in Path(f"/proc/{pid}/task").glob("*/schedstat")) / 1e9


def peak_megabytes(command: Command) -> float:
    """Asks GNU time: a child of Python would be charged with Python's own memory."""
    with tempfile.NamedTemporaryFile("r") as report:
        run(["/usr/bin/time", "-f", "%M", "-o", report.name, *command])
        return int(report.read()) * 1024 / 1e6


def written_megabytes(command: Command) -> float:
    """A shell's counters include those of the children that it has waited for."""
    counted: Command = ["sh", "-c", '"$@" >/dev/null && grep wchar /proc/$$/io', "sh", *command]
    return int(subprocess.run(counted, capture_output=True, check=True).stdout.split()[1]) / 1e6


def race(commands: dict[str, Command], rounds: int, cached: Path) -> dict[str, list[float]]:
    """Times the commands in turn, so that a busy moment slows them all alike."""
    seconds: dict[str, list[float]] = {name: [] for name in commands}
    for _ in range(rounds):
        for name, command in commands.items():
            run(["cat", cached])
            seconds[name].append(run(command).seconds)
    return seconds


def median_ratio(ours: list[float], theirs: list[float]) -> float:
    return statistics.median(a / b for a, b in zip(ours, theirs))
