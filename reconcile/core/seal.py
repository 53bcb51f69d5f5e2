"""A workbook of ours records a checksum of its own parts, which shows whether it has been saved since."""

import zlib
from collections.abc import Iterable
from zipfile import ZipInfo

SEAL_PROPERTY, SEAL_PART, BLANK_SEAL = "reconcile-seal", "docProps/custom.xml", "seal-00000000"


def seal_of(entries: Iterable[ZipInfo]) -> bytes:
    parts = sorted((part.filename, part.CRC) for part in entries if part.filename != SEAL_PART)
    return b"seal-%08x" % zlib.crc32(repr(parts).encode())
