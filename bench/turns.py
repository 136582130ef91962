"""Timing two pieces of work against each other on a machine whose speed changes from second to second.

Each is stopped while the other has its turn. Turns are short, so both meet the same machine.
"""

import os
import select
import signal
import subprocess
import time
from dataclasses import dataclass

from measure import Command

TURN_SECONDS = 0.05


@dataclass
class Work:
    """A command, to be run some times in a row."""

    command: Command
    runs_left: int
    #: Processes that work for the command, and so must wait when it does.
    servers: list[subprocess.Popen[bytes]]
    seconds: float = 0
    process: subprocess.Popen[bytes] | None = None

    def take_turn(self) -> None:
        started = time.perf_counter()
        self.send(signal.SIGCONT)
        while self.runs_left and (left := started + TURN_SECONDS - time.perf_counter()) > 0:
            self.process = self.process or subprocess.Popen(self.command, stdout=subprocess.DEVNULL)
            if ends_within(self.process, left):
                status = self.process.wait()
                self.process, self.runs_left = None, self.runs_left - 1
                if status:
                    raise SystemExit(f"failed with status {status}: {self.command}")
        self.send(signal.SIGSTOP)
        self.seconds += time.perf_counter() - started

    def send(self, number: signal.Signals) -> None:
        for process in filter(None, [self.process, *self.servers]):
            os.kill(process.pid, number)


def ends_within(process: subprocess.Popen[bytes], seconds: float) -> bool:
    """`Popen.wait` polls, and would add up to a turn to each run."""
    with open(os.pidfd_open(process.pid), "rb", buffering=0) as end:
        return bool(select.select([end], [], [], seconds)[0])


def take_turns(*works: Work) -> None:
    try:
        while unfinished := [work for work in works if work.runs_left]:
            for work in unfinished:
                work.take_turn()
    finally:
        for work in works:
            work.send(signal.SIGCONT)
