"""What was read from each of a check's documents, and which of it waits for the user."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from reconcile.core.exact import Amount
from reconcile.core.messages import Message, ReconcileError, causes_of, msg
from reconcile.core.text import supply_name
from reconcile.intake.documents.invoice import Invoice
from reconcile.intake.documents.invoices import OtherPage
from reconcile.intake.tables.left_out import Suspect
from reconcile.jobs.desk.checks import KeptCheck
from reconcile.jobs.desk.documents import DATING, Documents, Said, documents_of, log_correction
from reconcile.jobs.desk.staging import staging
from reconcile.jobs.extract import write_extract
from reconcile.web.worker import Context

WAITING = ("unread", "question", "unconfirmed")
NEEDS_EXTRA = "scan.needs-extra"


class Line(NamedTuple):
    """A bill, a page that gave none, or with no page a file that cannot be opened."""

    file: str
    page: int
    slip: int
    state: str
    who: str = ""
    period: tuple[date, ...] = ()
    usage: Amount | None = None
    total: Amount | None = None
    why: Message | None = None

    @property
    def is_waiting(self) -> bool:
        return self.state in WAITING


class Overview(NamedTuple):
    files: int
    bills: int
    # Those that wait come first.
    lines: list[Line]
    needs_extra: bool


def state_of(invoice: Invoice) -> str:
    if invoice.problem or invoice.unconfirmed:
        return "question" if invoice.problem else "unconfirmed"
    return "corrected" if any(figure.is_corrected for figure in invoice.figures.values()) else "read"


def line_of(file: str, invoice: Invoice) -> Line:
    values = {key: figure.value for key, figure in invoice.figures.items()}
    name = supply_name(values.get("customer_name"), values.get("site"), None)
    return Line(
        *(file, invoice.page, invoice.slip, state_of(invoice)),
        who=" ".join(filter(None, (values.get("customer_id"), name))),
        period=tuple(values[key] for key in DATING if key in values)[:2],
        usage=values.get("usage"),
        total=values.get("total"),
    )


def _line_of_page(documents: Documents, file: str, page: OtherPage) -> Line:
    is_open = page.may_hold_bills and not documents.renaming.irrelevant.covers(file, "", Suspect(page.number))
    return Line(file, page.number, 0, "unread" if is_open else "no-bill", why=page.reason)


def _lines(documents: Documents, file: str) -> Iterator[Line]:
    try:
        document = documents.open(file).document
    except ReconcileError as error:
        yield Line(file, 0, 0, "unread", why=causes_of(error)[0])
        return
    lines = [line_of(file, invoice) for invoice in document.invoices]
    lines += [_line_of_page(documents, file, page) for page in document.other_pages]
    yield from sorted(lines, key=lambda line: line.page)


def overview(context: Context, check: KeptCheck) -> Overview:
    with documents_of(check) as documents:
        lines = [line for file in documents.paths for line in _lines(documents, file)]
    needs_extra = any(line.is_waiting and line.why and line.why.key == NEEDS_EXTRA for line in lines)
    short = msg("source.needs-extra-short")
    lines = [each._replace(why=short) if each.why and each.why.key == NEEDS_EXTRA else each for each in lines]
    lines.sort(key=lambda line: not line.is_waiting)
    return Overview(len(documents.paths), sum(line.slip > 0 for line in lines), lines, needs_extra)


def correct(context: Context, check: KeptCheck, said: Said) -> Message:
    return msg("source.saved", what=log_correction(check, said).message)


def as_table(context: Context, check: KeptCheck) -> bytes:
    with documents_of(check) as documents, staging(check.folder) as place:
        table = place / "table.xlsx"
        write_extract(documents.paths, documents.transcripts, documents.renaming, table, context.caller)
        return table.read_bytes()
