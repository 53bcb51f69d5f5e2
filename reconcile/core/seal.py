"""A workbook of ours records a checksum of its sheets, which shows whether a person has saved it since."""

import zlib
from collections.abc import Iterable
from zipfile import ZipInfo

SEAL_PROPERTY, SEAL_PART, BLANK_SEAL = "reconcile-seal", "docProps/custom.xml", "seal-00000000"
# SharePoint adds parts of its own, and rewrites the properties and the lists of parts.
_ADDED_BY_A_SHARE = ("customXml/", "[trash]/")
_LISTS_OF_PARTS = ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")


def seal_of(entries: Iterable[ZipInfo]) -> bytes:
    """Return the seal over all that the sheets hold: cells, formats, comments and pictures."""
    return _checksum(p for p in entries if p.filename.startswith("xl/") and p.filename not in _LISTS_OF_PARTS)


def earlier_seal_of(entries: Iterable[ZipInfo]) -> bytes:
    """Return the seal that release 0.1.0 wrote, over all of its parts."""
    return _checksum(p for p in entries if not p.filename.startswith((SEAL_PART, *_ADDED_BY_A_SHARE)))


def _checksum(parts: Iterable[ZipInfo]) -> bytes:
    return b"seal-%08x" % zlib.crc32(repr(sorted((part.filename, part.CRC) for part in parts)).encode())
