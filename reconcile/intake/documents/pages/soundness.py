"""Whether a PDF is whole. pdfium shows what is left of a damaged one as if it were all, even a blank page."""

import base64
import re
import zlib

_STREAM = re.compile(rb">>\s*stream\r?\n")
_PACKED = re.compile(rb"/Filter\s*\[?\s*(/ASCII85Decode\s*)?/FlateDecode")
_BLOCK_BYTES = 16_384


def is_cut_short(pdf: bytes) -> bool:
    end = pdf.rfind(b"%%EOF")
    return end < 0 or re.search(rb"\d \d+ obj", pdf[end : end + 1000]) is not None


def has_broken_stream(pdf: bytes) -> bool:
    """Compressed text and fonts carry a checksum. The file must not be encrypted."""
    at = 0
    while found := _STREAM.search(pdf, at):
        keys = pdf[at : found.start()].rpartition(b" obj")[2]
        if (at := pdf.find(b"endstream", found.end())) < 0:
            return True
        packed = _PACKED.search(keys)
        if packed and not re.search(rb"/Subtype\s*/Image|/EmbeddedFile", keys):
            try:
                _unpack(pdf[found.end() : at], is_ascii=bool(packed[1]))
            except (zlib.error, ValueError):
                return True
    return False


def _unpack(stream: bytes, is_ascii: bool) -> None:
    if is_ascii:
        stream = base64.a85decode(stream.strip().removeprefix(b"<~").removesuffix(b"~>"))
    # Some writers leave the checksum out, and the end of the line must not be taken for part of it.
    stream, unpacker = stream.removesuffix(b"\n").removesuffix(b"\r"), zlib.decompressobj()
    for at in range(0, len(stream), _BLOCK_BYTES):
        if not unpacker.eof:
            unpacker.decompress(stream[at : at + _BLOCK_BYTES])
