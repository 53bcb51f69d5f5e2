"""A large closed month as it was read and judged, kept so that later months need not do that again.

A digest is no record, and may be deleted. It serves only the very filing, program and shipped rates that it
was made from, and is otherwise made anew.
"""

import hashlib
from collections import Counter
from collections.abc import Container, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property
from itertools import compress
from pathlib import Path

import reconcile
from reconcile.audit.history import Earlier, Settling, place_key
from reconcile.audit.judging import Judging, Scope
from reconcile.audit.money.slips import with_rebills
from reconcile.audit.quiet.outline import Outline, outline_of
from reconcile.audit.tables.naming import Namer
from reconcile.audit.tables.settle import as_settled
from reconcile.core.shipped import shipped
from reconcile.folder.column_file import Columns
from reconcile.folder.drafts import drafting
from reconcile.folder.typed_json import UnknownTypeError
from reconcile.intake.bills.bill import Bill
from reconcile.intake.tables.records import InputFile
from reconcile.jobs.history.filed_month import FiledMonth
from reconcile.jobs.requests import Caller

DIGEST = "digest.zip"


class Digest:
    def __init__(self, month: FiledMonth, columns: Columns) -> None:
        self._month, self._columns = month, columns
        self.filed = dict(columns.whole("filed"))
        paths = {export.name: Path(str(export.content)) for export in month.exports}
        files = (InputFile(*file) for file in columns.whole("files"))
        self.files = [replace(file, path=paths[file.name]) for file in files]

    @cached_property
    def outline(self) -> Outline:
        return Outline._make(map(self._columns.whole, Outline._fields))

    def part(self, supplies: Container[str]) -> Earlier:
        """With only their bills."""
        every = self.outline.supplies
        rows = list(compress(range(len(every)), map(supplies.__contains__, every)))
        *fields, names, changes = (
            self._columns.some(name, rows) for name in (*Bill._fields, *Settling._fields)
        )
        bills = list(map(Bill._make, zip(*fields, strict=True)))
        return self._month.part(bills, self.filed)._replace(
            settled=dict(zip(map(place_key, bills), map(Settling, names, changes), strict=True)),
            left_out=Counter(dict(self._columns.whole("counts"))) - Counter(b.layout.file for b in bills),
        )


def digest_of(month: FiledMonth, caller: Caller) -> Digest | None:
    """None for a month that has something in it which a digest cannot hold."""
    filing = month.filing
    path = filing.path.with_name(DIGEST)
    key = f"{filing.seal} {_program()} {_hash_of(shipped('tariffs'), '*')}"
    if not filing.is_sealed:
        return None
    if (columns := Columns.read(path, key)) is None:
        try:
            columns = Columns.of(_columns(month, caller))
        except UnknownTypeError:
            return None
        # On a folder that cannot be written to, the next run is only slower.
        with suppress(OSError), drafting(path.parent.parent) as draft:
            columns.write(draft, key)
            draft.replace(path)
    return Digest(month, columns)


@cache
def _program() -> str:
    """Any change to it may change how a bill is read or judged."""
    return _hash_of(Path(reconcile.__file__).parent, "*.py")


def _hash_of(folder: Path, pattern: str) -> str:
    content = hashlib.sha256()
    for name in sorted(
        path.relative_to(folder).as_posix() for path in folder.rglob(pattern) if path.is_file()
    ):
        content.update(name.encode(errors="replace") + hashlib.sha256((folder / name).read_bytes()).digest())
    return content.hexdigest()


def _columns(month: FiledMonth, caller: Caller) -> Iterator[tuple[str, Sequence[object]]]:
    read, filed = month.read(caller)
    part, bills = month.part(read.bills, filed), next(with_rebills([read.bills]))
    judging = Judging(part.library, Scope(part.default, part.only, part.contracts))
    results, tables, _ = judging(bills, lambda _: caller.progress("progress.reading", 1))
    yield from outline_of(results, filed)._asdict().items()
    yield from ((name, [bill[at] for bill in read.bills]) for at, name in enumerate(Bill._fields))
    yield "named", Namer(part.library, part.default)(bills)
    yield "changes", list(map(_changes, bills, as_settled(bills, tables)))
    yield "filed", list(filed.items())
    yield "counts", list(Counter(bill.layout.file for bill in bills).items())
    yield "files", [(f.role, f.name, f.sha256, f.layouts, f.left_out, f.shows_errors) for f in read.files]


def _changes(read: Bill, settled: Bill) -> tuple[tuple[str, object], ...]:
    if settled is read:
        return ()
    return tuple(
        (name, new) for name, old, new in zip(Bill._fields, read, settled, strict=True) if new is not old
    )
