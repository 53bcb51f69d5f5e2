"""What goes into a filing, so that its check can be run again from that folder alone."""

import hashlib
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from decimal import Decimal
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from reconcile.audit.payment_lines import CLAIM
from reconcile.audit.review import Review
from reconcile.audit.run import Audit
from reconcile.core.exact import plain
from reconcile.core.messages import ReconcileError, msg, say
from reconcile.core.shipped import rates_from, shipped
from reconcile.folder.drafts import write_through
from reconcile.folder.filings import DECISIONS, Filing
from reconcile.folder.log import DecisionLog, encode_batch
from reconcile.folder.working import WorkingFolder
from reconcile.intake.formats.files import read_bytes
from reconcile.intake.tables.records import InputFile
from reconcile.jobs.check import CheckRequest
from reconcile.jobs.options import OPTIONS
from reconcile.jobs.payments import extracts_of
from reconcile.jobs.requests import filed_options
from reconcile.jobs.transcripts import file_transcript
from reconcile.report.papers.dues import claims_of
from reconcile.report.text.rows import write_csv

if TYPE_CHECKING:
    from reconcile.audit.payments.keeping import KeptBooks

# The program's own tariffs and prices as they were, since a later release will have others.
SHIPPED = "rates/shipped"
# For each role of a file: the manifest's item that names it, and its place in the filing.
_FILED = {"export": ("exports", "inputs"), "settings": ("settings", "settings")} | {
    option.file_role or option.name: (option.name, option.filed_in)
    for option in OPTIONS.values()
    if option.is_filed and option.is_input
}
_FOR_RERUN = (*(f"{place}/" for _, place in _FILED.values()), f"{DECISIONS}/")
_DECISION_HEADS = ("time", "by", "customer", "tariff", "start", "end", "billed", "decision", "note", "source")


def file_inputs(
    staged: Path, request: CheckRequest, files: Sequence[InputFile], books: "KeptBooks | None"
) -> dict[str, Any]:
    """Copy the very bytes that were checked, and return the manifest's options, which name the copies."""
    stated = {o.name: request.value_of(o) for o in OPTIONS.values() if o.is_filed and not o.is_input}
    options: dict[str, Any] = {name: plain(v) if type(v) is Decimal else v for name, v in stated.items()}
    shutil.copytree(shipped("tariffs"), staged / SHIPPED, copy_function=shutil.copyfile)
    copies: dict[Path, str] = {}
    extracts = {id(f.file): list(extracts_of(f, books.matches)) for f in books.files} if books else {}
    for file in files:
        if own := extracts.get(id(file)):
            options.setdefault("payments", []).extend(
                _put(name, text, staged, "inputs") for name, text in own
            )
        elif file.path and file.role in _FILED:
            option, place = _FILED[file.role]
            if (source := file.path.resolve()) not in copies:
                copies[source] = _copy(file.path, file.sha256, staged, place)
            options.setdefault(option, []).append(copies[source])
            if file.transcript:
                file_transcript(staged, file.transcript)
        elif file.path and file.role == "unread" and file.transcript and file.transcript.standing:
            # It gave no bill on a person's word, which an auditor may want to test.
            _copy(file.path, file.sha256, staged, "no-bills")
            file_transcript(staged, file.transcript)
    return options


def _copy(path: Path, sha256: str, staged: Path, place: str) -> str:
    content = read_bytes(path)
    if hashlib.sha256(content).hexdigest() != sha256:
        raise ReconcileError(msg("closing.input-changed", file=str(path)))
    return _put(path.name, content, staged, place)


def _put(name: str, content: bytes, staged: Path, place: str) -> str:
    # A file keeps its name, which may say its month. Windows takes names that differ in case for one.
    places = (staged / place / str(n) if n > 1 else staged / place for n in count(1))
    folder = next(p for p in places if name.casefold() not in {f.name.casefold() for f in p.glob("*")})
    folder.mkdir(parents=True, exist_ok=True)
    (folder / name).write_bytes(content)
    return (folder / name).relative_to(staged).as_posix()


def file_decisions(staged: Path, audit: Audit, review: Review, log: DecisionLog, lang: str) -> None:
    """All that was ever said on the month's lines: as a log, and as a table for people."""
    keys = {line.key for line in review.all_lines} | {n.key for n in review.notes.values()}
    claims = {claim.key for claim in claims_of(audit, review)} if review.marks else set()
    marks = (e for e in log.entries if e.key.bill.utility == CLAIM and e.key.bill.supply in claims)
    said = {*marks, *(entry for key in keys for entry in log.entries_for(key))}
    entries = sorted(said, key=lambda entry: (entry.at, entry.batch, entry.key))
    if not entries:
        return
    (staged / DECISIONS).mkdir()
    write_through(staged / DECISIONS / "log.jsonl", encode_batch(entries, datetime.now(UTC)))

    causes = {line.key.bill: line.cause.title.text(lang) for line in review.causes}

    def rows() -> Iterator[tuple[object, ...]]:
        # Each row has all that its line then said, and not only the field that was changed.
        states = {state for key in keys for state in log.history_of(key)}
        for entry in sorted(states, key=lambda state: (state.at, state.batch, state.key)):
            key, bill = entry.key, entry.key.bill
            about = (causes.get(bill, bill.customer), bill.tariff, bill.start, bill.end or key.month)
            words = (entry.worded(lang, audit.role).decision, entry.text, entry.source)
            yield (
                f"{entry.time:%Y-%m-%d %H:%M:%S}",
                entry.by,
                *about,
                key.billed and Decimal(key.billed),
                *words,
            )

    with (staged / f"{DECISIONS}.csv").open("wb") as out:
        write_csv(out, [say(f"closing.head-{head}", lang) for head in _DECISION_HEADS], rows())


@contextmanager
def request_from(filing: Filing, output: Path | None, csv: Path | None) -> Iterator[CheckRequest]:
    """Give the request that runs a filing's check again, on its own files and the rates that shipped then."""
    with filing.unpacked(name for name in filing.hashes if name.startswith(_FOR_RERUN)) as folder:
        options = filed_options(filing, folder) | {"output": output, "csv": csv}
        exports = [folder / name for name in filing.names("exports")]
        with rates_from(folder / SHIPPED):
            working = WorkingFolder(folder, rerun_of=filing)
            yield CheckRequest.of(
                exports,
                options,
                folder=working,
                left_out=filing.left_out,
                filed_role=filing.summary.get("role"),
            )
