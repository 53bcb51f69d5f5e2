"""Knows the files that we wrote by their content, since a user's own export may well be called a report."""

import html
import re
from contextlib import suppress
from functools import cache
from pathlib import Path

from reconcile.core.messages import LANGUAGES, entries, in_all_languages, say
from reconcile.core.note_keys import DRAFT_PROPERTY, KEY_HEADER, REPORT_PROPERTY
from reconcile.intake.formats.archives import CUSTOM_PROPERTIES, DamagedFile, open_archive
from reconcile.intake.formats.cells import MOST_FILE_BYTES, Row, cell_text
from reconcile.intake.formats.workbooks import OLE_SIGNATURE, ZIP_SIGNATURE

_HEAD_BYTES = 1024
_SETTINGS, _OF_A_WORKING_FOLDER = "reconcile.toml", ("closed", "decisions", "templates")
_OF_A_FILING = ("manifest.json", "results.csv")
_OUR_NAMES = (_SETTINGS, "manifest.json", "digest.zip")
_EARLIER_DRAFT_PROPERTY = "reconcile-rates-to-tick"
# As CSV it has no properties, but it has a column of ours.
_OF_A_DRAFTED_LIST = re.compile(r",(?:確認すること|to_confirm)[,\r\n]".encode())
_OPEN_DOCUMENT_PROPERTIES = "meta.xml"
# How the tables begin whose headers are the same in both languages.
_HEADERS = (
    "file sheet source_row",
    "cause_id code tariff subject",
    "customer_id period_end amount state sent",
    "customer_id month billed_total prior_total volume",
    "customer_id tariff accrued_from accrued_to",
    "customer_id customer_name supply_point invoice_id tariff period_start period_end kind billed correct",
)
_WORDED_HEADERS = (
    ("account.", "number date debit debit-yen credit credit-yen percent memo"),
    ("closing.head-", "time by customer tariff start end billed decision"),
)
_YAYOI_COLUMNS = 25
_KNOWN_BY_NAME, _OF_PACKAGES = ("yayoi", "freee", "moneyforward"), ("[表題行],", "取引No,")
# Beside the evidence sheet, so many of our sheets' names are no coincidence.
_TELLING_SHEETS = 3


def is_ours(path: Path) -> bool:
    """Say whether it is an output or a draft, a filing, what `init` made, or a folder of only such things."""
    with suppress(OSError):
        if path.name in _OF_A_WORKING_FOLDER and path.with_name(_SETTINGS).exists():
            return True
        if is_filing(path.parent):
            return True
        if not path.is_dir():
            return (
                path.name in _OUR_NAMES or _is_launcher(path) or is_marked_output(path) or is_our_draft(path)
            )
        held = [each for each in path.iterdir() if not each.name.startswith(("~$", "."))]
        return is_filing(path) or (bool(held) and all(not p.is_symlink() and is_ours(p) for p in held))
    return False


def is_filing(folder: Path) -> bool:
    return all((folder / name).is_file() for name in _OF_A_FILING)


def _is_launcher(path: Path) -> bool:
    return path.suffix.lower() == ".bat" and b"reconcile.cli.launcher" in _head(path)


def is_marked_output(path: Path) -> bool:
    """Say, without loading it, whether it is a report, an analysis, a paper, a marked copy or our CSV."""
    with suppress(OSError):
        head = _head(path)
        if head.startswith((ZIP_SIGNATURE, OLE_SIGNATURE)):
            return _has_mark(path, REPORT_PROPERTY) or _has_our_sheets(path) or _is_filed_archive(path)
        # These have no header of ours: a package's columns, or for 弥生会計 nothing at all.
        if any(
            name in path.stem for kind in _KNOWN_BY_NAME for name in in_all_languages(f"paper.{kind}-name")
        ):
            texts = (head.decode(codec, "replace") for codec in ("utf-8-sig", "cp932"))
            if not head or any(text.startswith(_OF_PACKAGES) for text in texts):
                return True
        lines = (head.decode(codec, "replace").splitlines() for codec in ("utf-8-sig", "cp932", "utf-16"))
        return any(is_our_first_row([*re.split("[,\t;]", own[0].replace('"', ""))]) for own in lines if own)
    return False


def is_report(output: Path) -> bool:
    """Say whether one of our outputs is a check's report, in which decisions may have been written."""
    return not _sheet_names(output).isdisjoint(in_all_languages("sheet.findings"))


def is_our_draft(path: Path) -> bool:
    """Say whether we filled it in for the user to confirm: a sheet of rates, a contract list or a mapping."""
    with suppress(OSError):
        return _has_mark(path, DRAFT_PROPERTY, _EARLIER_DRAFT_PROPERTY) or bool(
            _OF_A_DRAFTED_LIST.search(_head(path))
        )
    return False


def is_our_first_row(row: Row) -> bool:
    """Say whether one of our tables begins so, in whatever format it has been saved since."""
    cells = [cell_text(cell) for cell in row]
    is_yayoi = len(cells) == _YAYOI_COLUMNS and cells[:3] == ["2000", "", ""] and cells[-1] == "no"
    return is_yayoi or KEY_HEADER in cells or any(cells[: len(own)] == own for own in _headers())


@cache
def _headers() -> list[list[str]]:
    worded = [
        [say(area + key, lang) for key in keys.split()]
        for area, keys in _WORDED_HEADERS
        for lang in LANGUAGES
    ]
    titles = ([title] for title in in_all_languages("paper.remarks"))
    return [*map(str.split, _HEADERS), *worded, *titles]


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def _has_mark(path: Path, *names: str) -> bool:
    """Say whether a workbook has one of these properties, which spreadsheets keep in every format."""
    properties = b""
    if _head(path).startswith(OLE_SIGNATURE) and path.stat().st_size <= MOST_FILE_BYTES:
        properties = path.read_bytes()
    with suppress(DamagedFile), open_archive(path) as archive:
        parts = (part for part in (CUSTOM_PROPERTIES, _OPEN_DOCUMENT_PROPERTIES) if part in archive)
        properties += b"".join(map(archive.head, parts))
    return any(name.encode(codec) in properties for name in names for codec in ("ascii", "utf-16-le"))


def _has_our_sheets(path: Path) -> bool:
    """Say so by the sheets' names, for a workbook whose properties were cleared before it was sent."""
    if len(names := _sheet_names(path)) < 2:
        return False
    ours = names & {name for pair in entries("sheet").values() for name in pair}
    has_evidence = len(ours) >= _TELLING_SHEETS and not ours.isdisjoint(in_all_languages("sheet.evidence"))
    has_memo = all(not ours.isdisjoint(in_all_languages(f"sheet.{key}")) for key in ("memo", "memo-list"))
    return has_evidence or has_memo or not names.isdisjoint(in_all_languages("paper.legend"))


def _is_filed_archive(path: Path) -> bool:
    with suppress(DamagedFile), open_archive(path) as archive:
        return any(name.startswith("rates/shipped/") for name in archive.by_name)
    return False


def _sheet_names(path: Path) -> set[str]:
    with suppress(OSError, DamagedFile), open_archive(path) as archive:
        listed = archive.head("xl/workbook.xml").decode(errors="replace")
        return set(map(html.unescape, re.findall(r'sheet [^>]*?name="([^"]*)"', listed)))
    return set()
