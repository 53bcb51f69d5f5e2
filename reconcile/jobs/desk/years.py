"""A ledger that never says its year. The answer goes into its copy's name, so it holds for no other file."""

import filecmp
import re
import shutil
from collections import Counter
from pathlib import Path

from reconcile.audit.run import Audit
from reconcile.core.findings import INVALID
from reconcile.core.messages import Message, ReconcileError, msg
from reconcile.intake.formats.files import holds_pages
from reconcile.intake.ledgers.years import year_in
from reconcile.intake.tables.file_patterns import base_name
from reconcile.jobs.desk.checks import KeptCheck
from reconcile.jobs.desk.staging import move_into, staging

_NO_YEAR = ("left.month-needs-year", "left.month-order", "cell.needs-month")
_ANSWER = re.compile(r"_\d{4}年度?(?:_\d+)?$")


def _asks_year(said: object) -> bool:
    if isinstance(said, Message):
        return said.key in _NO_YEAR or any(_asks_year(value) for _, value in said.arguments)
    return isinstance(said, tuple) and any(map(_asks_year, said))


def lacking_year(audit: Audit) -> dict[str, int]:
    """Return how many bills of each export have no year."""
    unread = audit.results.with_status((INVALID,))
    files = (row.bill.layout.file for row in unread if any(_asks_year(f.message) for f in row.findings))
    return {base_name(file): n for file, n in Counter(files).items() if not holds_pages(Path(file))}


def answered_years(check: KeptCheck) -> dict[str, str]:
    """Return the year that was answered for each export that has one, as it stands in its name."""
    found = {path.name: _ANSWER.search(path.stem) for path in check.exports if _original(path) != path}
    return {name: match[0].split("_")[1] for name, match in found.items() if match}


def _original(export: Path) -> Path:
    original = export.with_stem(_ANSWER.sub("", export.stem) or export.stem)
    return original if original.is_file() and filecmp.cmp(original, export, False) else export


def give_year(check: KeptCheck, file: str, typed: str, is_fiscal: bool) -> Message:
    """Check a copy that is named for the year, in place of the export."""
    if (first := year_in(typed.strip())) is None:
        raise ReconcileError(msg("page.bad-year", value=typed))
    original = _original(_export(check, file))
    year = f"{first.year}年" + ("度" if is_fiscal or first.number != 1 else "")
    with staging(check.folder) as place:
        copy = Path(shutil.copyfile(original, place / f"{original.stem}_{year}{original.suffix}"))
        _swap(check, file, move_into(check.folder, check.path, copy).name)
    return msg("page.year-saved", file=original.name, year=year)


def take_back_year(check: KeptCheck, file: str) -> None:
    _swap(check, file, _original(_export(check, file)).name)


def _export(check: KeptCheck, file: str) -> Path:
    if (
        export := next((path for path in check.exports if path.name == file and path.is_file()), None)
    ) is None:
        raise ReconcileError(msg("page.offer-changed"))
    return export


def _swap(check: KeptCheck, old: str, new: str) -> None:
    check.change(exports=[new if name == old else name for name in check.record().exports])
