"""A large text file is read from the disk a block at a time, and reads as a small one does."""

import hashlib

import pytest

from reconcile import ReconcileError
from reconcile.core.encoding import decode
from reconcile.intake.formats import cells, content
from reconcile.intake.formats.files import open_file

LINES = [
    ["お客さま番号", "お客さま名", "ガス料金"],
    *([str(n), f"髙橋{n}", "1000"] for n in range(900)),
]
TEXT = "".join(",".join(line) + "\r\n" for line in LINES)


@pytest.fixture(autouse=True)
def _every_file_is_large(monkeypatch):
    monkeypatch.setattr(content, "_MOST_HELD_BYTES", 0)
    monkeypatch.setattr(content, "_BLOCK_BYTES", 4098)
    monkeypatch.setattr(content, "MOST_FILE_BYTES", 10_000)
    monkeypatch.setattr(cells, "MOST_CELLS", 100)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp932", "utf-16", "utf-16-le", "utf-16-be"])
def test_characters_may_be_cut_by_the_end_of_a_block(tmp_path, encoding):
    (path := tmp_path / "a.csv").write_bytes(TEXT.encode(encoding))
    source = open_file(path)
    assert list(source.sheets[""]().rows) == LINES
    assert source.sha256 == hashlib.sha256(path.read_bytes()).hexdigest()


@pytest.mark.parametrize("encoding", ["utf-8", "cp932", "utf-16-le"])
def test_the_first_japanese_may_come_far_down(tmp_path, encoding):
    (path := tmp_path / "a.csv").write_bytes(("1,plain,1000\r\n" * 900 + TEXT).encode(encoding))
    assert list(open_file(path).sheets[""]().rows)[900:] == LINES


@pytest.mark.parametrize(
    ("word", "encoding"), [("ﾃｽﾄ", "cp932"), ("消費税含", "utf-8"), ("髙橋", "utf-16-be")]
)
def test_one_word_tells_the_encoding(tmp_path, word, encoding):
    for rows in (1, 5):
        (path := tmp_path / "a.csv").write_bytes(("id,name\r\n" + f"1,{word}\r\n" * rows).encode(encoding))
        assert list(open_file(path).sheets[""]().rows)[-1] == ["1", word]
    assert decode(f'lang = "ja"\ntariffs = "{word}"\n'.encode(encoding)).endswith(f'"{word}"\n')


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp932"])
def test_a_broken_character_far_down_is_named_by_its_line(tmp_path, encoding):
    (path := tmp_path / "a.csv").write_bytes(TEXT.encode(encoding).replace(b"\n800,", b"\n\x81\x20800,"))
    with pytest.raises(ReconcileError, match="line 802"):
        open_file(path)


def test_a_file_that_grows_while_it_is_read_is_refused(tmp_path):
    (path := tmp_path / "a.csv").write_bytes(TEXT.encode())
    rows = open_file(path).sheets[""]().rows
    next(rows)
    with path.open("ab") as out:
        out.write(b"1,2,3\n")
    with pytest.raises(ReconcileError, match="changed while it was being read"):
        list(rows)


@pytest.mark.parametrize(
    "data", [b"PK\x03\x04" * 5000, b"<table>" + b"<tr><td>\n" * 2000, b"1," * 10_000], ids=len
)
def test_what_must_be_held_whole_keeps_its_limit(tmp_path, data):
    (path := tmp_path / "a.csv").write_bytes(data)
    with pytest.raises(ReconcileError, match="larger than the limit"):
        open_file(path)
