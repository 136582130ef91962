#!/usr/bin/env python3
"""Seed a fuzz target from the test fixtures and run it. Needs `cargo install cargo-fuzz`.

usage: fuzz/run.py capture_file|frames|sockets|text [SECONDS]     (default: 600)
"""

import shutil
import struct
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FIXTURES = ROOT / "tests" / "fixtures"
MAX_LENGTH = {"capture_file": 4096, "frames": 4096, "sockets": 8192, "text": 1024}
# Positions in `LINKS` of src/fuzzing.rs, by link type.
LINKS = {1: 0, 113: 3, 276: 4, 105: 5, 127: 6, 192: 7}


def as_frames(pcap: bytes) -> bytes:
    """Rewrites a little-endian pcap file in the form that the `frames` target reads."""
    link = LINKS.get(struct.unpack_from("<I", pcap, 20)[0], 0)
    seed, offset, previous = b"", 24, None
    while offset + 16 <= len(pcap):
        seconds, micros, length, _ = struct.unpack_from("<IIII", pcap, offset)
        now, frame = (seconds * 1000 + micros // 1000, pcap[offset + 16 : offset + 16 + min(length, 510)])
        delay = min(127, round(max(0, now - (previous or now)) ** (1 / 3)))
        halves = (len(frame) + 1) // 2
        seed += bytes([0x80 | link, delay, halves]) + frame.ljust(2 * halves, b"\0")
        offset, previous = offset + 16 + length, now
    return seed


def main() -> None:
    if len(sys.argv) not in (2, 3) or sys.argv[1] not in MAX_LENGTH:
        raise SystemExit(__doc__)
    target, seconds = sys.argv[1], int(sys.argv[2]) if sys.argv[2:] else 600
    corpus = ROOT / "fuzz" / "corpus" / target
    corpus.mkdir(parents=True, exist_ok=True)
    if target == "frames":
        for path in FIXTURES.glob("*/*.pcap"):
            if (pcap := path.read_bytes()).startswith(b"\xd4\xc3\xb2\xa1"):
                (corpus / path.name).write_bytes(as_frames(pcap)[: MAX_LENGTH[target]])
    else:
        for folder in ("forms", "frames") if target == "capture_file" else (target,):
            shutil.copytree(FIXTURES / folder, corpus, dirs_exist_ok=True)
    # Without a sanitizer it runs on stable Rust, and no target reaches the unsafe code.
    limits = [f"-max_total_time={seconds}", f"-max_len={MAX_LENGTH[target]}", "-timeout=10", "-rss_limit_mb=1024"]
    command = ["cargo", "fuzz", "run", "--sanitizer", "none", "--codegen-units", "16", target, "--", *limits]
    # `cargo install --git` takes every Cargo.toml in a repository for a package, so this one does not stay.
    manifest = Path(shutil.copy2(ROOT / "fuzz" / "manifest.toml", ROOT / "fuzz" / "Cargo.toml"))
    try:
        sys.exit(subprocess.run(command, cwd=ROOT, check=False).returncode)
    finally:
        manifest.unlink()


if __name__ == "__main__":
    main()
