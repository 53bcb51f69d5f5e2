"""A workbook of ours records a checksum of its own parts, which shows whether it has been saved since."""

import zlib
from zipfile import ZipFile

SEAL_PROPERTY, SEAL_PART, BLANK_SEAL = "reconcile-seal", "docProps/custom.xml", "seal-00000000"
# Workbooks that users keep may have this zip comment instead. Spreadsheets drop it when they save.
_COMMENT = b"reconcile: as written"


def seal_of(archive: ZipFile) -> bytes:
    parts = sorted((part.filename, part.CRC) for part in archive.infolist() if part.filename != SEAL_PART)
    return b"seal-%08x" % zlib.crc32(repr(parts).encode())


def is_sealed(archive: ZipFile) -> bool:
    if archive.comment == _COMMENT or SEAL_PART not in archive.namelist():
        return archive.comment == _COMMENT
    with archive.open(SEAL_PART) as properties:
        return seal_of(archive) in properties.read(100_000)
