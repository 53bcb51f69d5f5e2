"""Which encoding a file of Japanese text is in."""

import codecs
from collections.abc import Callable, Iterable


def encoding_of(blocks: Callable[[], Iterable[bytes]]) -> str:
    """A byte-order mark decides. Else UTF-8 goes first, because cp932 accepts most UTF-8 as nonsense.

    `blocks` gives the bytes from the top. An error's `start` counts from there too.
    """
    head = next(iter(blocks()), b"")[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if head.startswith(codecs.BOM_UTF8):
        candidates = ["utf-8-sig"]
    elif head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        candidates = ["utf-16"]
    elif max(even, odd) > len(head) / 20 and min(even, odd) < max(even, odd) / 4:
        candidates = ["utf-16-le" if odd > even else "utf-16-be"]
    else:
        candidates = ["utf-8", "cp932"]
    errors = []
    for encoding in candidates:
        decode, done = codecs.getincrementaldecoder(encoding)().decode, 0
        try:
            for block in blocks():
                done += len(block)
                decode(block)
            decode(b"", True)
        except UnicodeDecodeError as error:
            error.start += done - len(error.object)
            errors.append(error)
        else:
            return encoding
    raise max(errors, key=lambda error: error.start)


def decode(data: bytes) -> str:
    return data.decode(encoding_of(lambda: [data]))
