#!/usr/bin/env python3
"""Redraw docs/screen.svg and docs/timeline.png from the real program. Needs tmux and Chromium.

usage: scripts/screenshot.py [ARPSCOPE]     (default: target/release/arpscope)
"""

import html
import os
import re
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CAPTURE = ROOT / "tests" / "fixtures" / "scenarios" / "poison-two-way.pcap"
COLUMNS, ROWS, CELL_WIDTH, CELL_HEIGHT, MARGIN = 100, 22, 9, 19, 10
PAPER, INK = "#1c1e24", "#d8dce4"
COLOURS = {1: "#ff6b6b", 5: "#d98cf0", 6: "#56c8d8"}


@dataclass
class Pen:
    colour: str = INK
    bold: bool = False
    reverse: bool = False
    underline: bool = False

    def apply(self, codes: list[int]) -> None:
        while codes:
            code = codes.pop(0)
            if code == 38:
                self.colour, codes = COLOURS.get(codes[1], INK), codes[2:]
            elif code in (0, 39) or 30 <= code <= 37:
                self.colour = COLOURS.get(code - 30, INK)
            self.bold = code == 1 or (self.bold and code not in (0, 22))
            self.underline = code == 4 or (self.underline and code not in (0, 24))
            self.reverse = code == 7 or (self.reverse and code not in (0, 27))


def photograph(program: Path) -> str:
    with tempfile.TemporaryDirectory() as folder:

        def tmux(*words: str | Path) -> str:
            command = ["tmux", "-u", "-f", "/dev/null", "-S", f"{folder}/socket", *words]
            return subprocess.run(command, check=True, stdout=subprocess.PIPE, encoding="utf-8").stdout

        tmux("new", "-d", "-x", str(COLUMNS), "-y", str(ROWS), program, "monitor", "--color=always", "-r", CAPTURE)
        try:
            for keys in ((), ("2", "Enter", "Down")):
                tmux("send-keys", *keys)
                time.sleep(1)
            return tmux("capture-pane", "-p", "-e", "-N")
        finally:
            tmux("kill-server")


def draw(screen: str) -> str:
    shapes, pen = [], Pen()
    for row, line in enumerate(screen.splitlines()):
        column, top = 0, MARGIN + row * CELL_HEIGHT
        for codes, text in re.findall(r"\x1b\[([\d;]*)m|([^\x1b]+)", line):
            if not text:
                pen.apply([int(code or 0) for code in codes.split(";")])
                continue
            left, width = MARGIN + column * CELL_WIDTH, len(text) * CELL_WIDTH
            if pen.reverse or pen.underline:
                height = CELL_HEIGHT if pen.reverse else 1
                y = top + CELL_HEIGHT - height
                shapes.append(f'<rect x="{left}" y="{y}" width="{width}" height="{height}" fill="{pen.colour}"/>')
            if text.strip():
                style = f'fill="{PAPER if pen.reverse else pen.colour}"' + ' font-weight="bold"' * pen.bold
                shapes.append(
                    f'<text x="{left}" y="{top + 14}" textLength="{width}" {style}>{html.escape(text)}</text>'
                )
            column += len(text)
    size = f'width="{COLUMNS * CELL_WIDTH + 2 * MARGIN}" height="{ROWS * CELL_HEIGHT + 2 * MARGIN}"'
    font = 'font-family="DejaVu Sans Mono, Menlo, Consolas, monospace" font-size="15" xml:space="preserve"'
    opening = f'<svg xmlns="http://www.w3.org/2000/svg" {size} {font} style="white-space: pre">'
    return "\n".join([opening, f'<rect {size} rx="6" fill="{PAPER}"/>', *shapes, "</svg>\n"])


def photograph_timeline(program: Path, picture: Path) -> None:
    page = subprocess.run(
        [program, "analyze", "--utc", "--format", "html", CAPTURE], check=True, stdout=subprocess.PIPE
    ).stdout
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "page.html")
        path.write_bytes(
            page + b"<style>body > :not(figure:first-of-type, svg) { display: none } body { padding-top: 0 }</style>"
        )
        flags = [
            "--headless",
            "--disable-gpu",
            "--disable-background-networking",
            "--hide-scrollbars",
            "--window-size=920,200",
        ]
        flags += [f"--user-data-dir={folder}", f"--screenshot={picture}"] + ["--no-sandbox"] * (os.geteuid() == 0)
        subprocess.run(["chromium", *flags, path.as_uri()], check=True, capture_output=True, timeout=60)


if __name__ == "__main__":
    binary = Path(sys.argv[1]).resolve() if sys.argv[1:] else ROOT / "target" / "release" / "arpscope"
    (ROOT / "docs" / "screen.svg").write_text(draw(photograph(binary)), encoding="utf-8")
    photograph_timeline(binary, ROOT / "docs" / "timeline.png")
