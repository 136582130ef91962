#!/usr/bin/env python3
"""Rewrite data/vendors.tsv from the IEEE's registries.

usage: scripts/vendors.py oui.csv mam.csv oui36.csv iab.csv

The files are at https://standards-oui.ieee.org/. The first entry for a prefix counts.
"""

import csv
import sys
from pathlib import Path

TABLE = Path(__file__).resolve().parent.parent / "data" / "vendors.tsv"


def one_line(name: str) -> str:
    return " ".join("".join(" " if ord(each) < 0x20 or 0x7F <= ord(each) < 0xA0 else each for each in name).split())


def main() -> None:
    if not sys.argv[1:]:
        raise SystemExit(__doc__)
    vendors: dict[str, str] = {}
    for path in sys.argv[1:]:
        with open(path, newline="", encoding="utf-8-sig") as registry:
            for row in csv.DictReader(registry):
                vendors.setdefault(row["Assignment"].strip().upper(), one_line(row["Organization Name"]))
    TABLE.write_text("".join(f"{prefix}\t{name}\n" for prefix, name in sorted(vendors.items())), encoding="utf-8")


if __name__ == "__main__":
    main()
