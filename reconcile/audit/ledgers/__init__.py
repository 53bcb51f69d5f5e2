"""A clerk's ledger, held against the invoices that it was typed from."""

from reconcile.audit.bill_table import BillRows
from reconcile.core.findings import FindingCode, Subject

DOCUMENTED = FindingCode("documented", Subject.SUPPLY)
LEDGER_DIFFERS = FindingCode("ledger-differs", Subject.SUPPLY)
NOT_IN_LEDGER = FindingCode("not-in-ledger", Subject.SUPPLY)


def has_documents(rows: BillRows) -> bool:
    """Tell whether its table has any bill from a PDF or a picture. Without one, no more is imported."""
    return any(terms.layout.pages for terms in rows.table.terms.values)
