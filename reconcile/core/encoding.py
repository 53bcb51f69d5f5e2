"""Bytes as text, in the encodings that Japanese offices use."""

import math

from charset_normalizer import from_bytes

_ENCODINGS = ["utf_8", "cp932", "utf_16"]
# Nearly any bytes can be read as these, so they are offered only where many are zero.
_UNMARKED_UTF_16 = ["utf_16_le", "utf_16_be"]


def encoding_of(data: bytes) -> str:
    """Return the codec that reads these bytes, or raise `UnicodeError`."""
    is_wide = data.count(0) > len(data) / 20
    offered = _ENCODINGS + _UNMARKED_UTF_16 if is_wide else _ENCODINGS
    # Half-width kana look like noise to the library, so no amount of noise rules an encoding out.
    matches = from_bytes(data, cp_isolation=offered, threshold=math.inf, preemptive_behaviour=False)
    # It may also rank cp932 first for a word or two of UTF-8.
    match = min(matches, key=lambda match: is_wide or match.encoding != "utf_8", default=None)
    if match is None:
        raise UnicodeError("not UTF-8, Shift_JIS (cp932) or UTF-16")
    return "utf_8_sig" if match.encoding == "utf_8" else match.encoding


def decode(data: bytes) -> str:
    return data.decode(encoding_of(data))
