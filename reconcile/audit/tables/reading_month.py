"""A bill that has only a month may have been read in the month before: 2月請求分 may be January's reading."""

from functools import cache

from reconcile.audit.bill.likely import likely_total, month_before
from reconcile.audit.bill_table import BillRows
from reconcile.audit.contracts.register import ContractRegister
from reconcile.audit.guesses import question
from reconcile.audit.results import NO_CHOICE, NOT_JUDGED, Naming, Result
from reconcile.audit.spread import spread
from reconcile.core.answers import Answer, MappingRow
from reconcile.core.findings import Missing
from reconcile.core.messages import msg
from reconcile.core.text import company_key, short_company
from reconcile.intake.bills.bill import BillTerms
from reconcile.intake.bills.columns import NO_BILLS
from reconcile.intake.bills.mapping import MONTH_AFTER, SAME_MONTH
from reconcile.intake.tables.headers import Renaming
from reconcile.rating.library import Library
from reconcile.tariff.catalogue import TariffRef

GUESSED_MONTH = "guess:month"
_BILLS_TRIED = 200


def place_in_reading_months(
    rows: BillRows, library: Library, contracts: ContractRegister | None, renaming: Renaming
) -> None:
    """Move back the bills whose month follows their reading's. The mapping may say that it does."""
    rows = rows.where(rows.terms(_may_follow))
    if not rows:
        return

    def tariff_of(row: Result) -> Naming:
        listed = contracts.of(row.bill, None) if contracts else None
        return listed[-1].tariff if listed else rows.table.names[row.position]

    @cache
    def utility_of(given: str | None, named: Naming) -> str:
        if isinstance(named, TariffRef):
            given = library.catalogue.editions[named.id][-1].utility
        return short_company(given or "")

    follows_in = cache(lambda file: renaming.for_file(file).months_follow)

    def said_of(row: Result) -> tuple[str, bool | None]:
        bill, layout = row.bill, row.bill.layout
        utility = utility_of(bill.utility, tariff_of(row))
        header = layout.headers[layout.columns["billing_month"]] if "billing_month" in layout.columns else ""
        keys = [company_key(name) for name in (header, bill.utility, utility) if name]
        follows = follows_in(layout.file)
        return utility, next((follows[key] for key in keys if key in follows), None)

    for (utility, said), own in rows.split(map(said_of, rows)).items():
        if said is None:
            whole = own.where(own.terms(lambda terms: terms.slip_kind not in NO_BILLS))
            tried = spread(whole.where(whole.amounts(lambda amounts: amounts.errors is None)), _BILLS_TRIED)
            if not _fit_month_before([(row, tariff_of(row)) for row in tried], library):
                continue
            for scope, asked in own.split(own.terms(lambda terms: terms.layout.scope)).items():
                asked.hang_on(_question(utility, scope))
        for page in own.pages() if said is not False else ():
            rows.table.replace(page, [Result(month_before(r.bill), NO_CHOICE, NOT_JUDGED) for r in page])


def _may_follow(terms: BillTerms) -> bool:
    return bool(terms.period and terms.period.known == "month" and not terms.layout.is_by_reading_month)


def _fit_month_before(rows: list[tuple[Result, Naming]], library: Library) -> bool:
    """Tell whether more bills agree with the month before than with their own."""
    gain = 0
    for row, named in rows:
        if isinstance(named, TariffRef):
            bill = row.bill
            gain += likely_total(month_before(bill), named, library) == bill.total
            gain -= likely_total(bill, named, library) == bill.total
    return gain > 0


def _question(utility: str, scope: str) -> Missing:
    answers = [
        Answer(msg(f"guess.{key}"), (MappingRow("month", utility, "billing_month", target),))
        for key, target in (("month-after", MONTH_AFTER), ("same-month", SAME_MONTH))
    ]
    return question(GUESSED_MONTH, msg("guess.month", utility=utility), answers, scope)
