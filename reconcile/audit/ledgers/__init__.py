"""A clerk's ledger, held against the invoices that it was typed from."""

from collections.abc import Iterator

from reconcile.audit.bill_table import BillRows
from reconcile.core.findings import SET_ASIDE, FindingCode, Subject
from reconcile.core.messages import Message, msg

DOCUMENTED = FindingCode("documented", Subject.SUPPLY)
LEDGER_DIFFERS = FindingCode("ledger-differs", Subject.SUPPLY)
NOT_IN_LEDGER = FindingCode("not-in-ledger", Subject.SUPPLY)


def has_documents(rows: BillRows) -> bool:
    """Tell whether its table has any bill from a PDF or a picture. Without one, no more is imported."""
    return any(terms.layout.pages for terms in rows.table.terms.values)


def without_invoices(rows: BillRows) -> Iterator[Message]:
    """Yield a word on the ledger's rows that stand for themselves, in a run that has invoices."""
    if has_documents(rows):
        bills = rows.where(rows.judgements(lambda judgement: judgement.status not in SET_ASIDE)).bills()
        if 0 < (count := sum(bills.terms(lambda terms: not terms.layout.pages))) < len(bills):
            yield msg("entry.without-invoice", count=count)
