"""Writes the invented invoices."""

import argparse
from pathlib import Path

from devtools.invoices.files import layout_names, write_layout

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", type=Path)
parser.add_argument("layouts", nargs="*", help="all of them, if none is named")
parser.add_argument("--text-only", action="store_true", help="make no scans")
parser.add_argument("--seed", type=int, default=0)
arguments = parser.parse_args()
for name in arguments.layouts or layout_names():
    print(write_layout(name, arguments.folder, arguments.seed, scans=not arguments.text_only))
