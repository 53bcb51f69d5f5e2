"""A notice's prices with tax give the bills of a tariff that works before tax only to within a few yen."""

from decimal import Decimal

from reconcile.audit.bill.figures import BillFigures
from reconcile.core.exact import magnitude
from reconcile.core.findings import REVIEW, Finding, Missing
from reconcile.core.messages import msg
from reconcile.rating.library import Ruling
from reconcile.rating.price import Amounts, amounts_of
from reconcile.tariff.fields import varied
from reconcile.tariff.notices import BothWays
from reconcile.tariff.terms import Rate

# A price with tax is printed to the sen, and the tariff cuts both the charge and its tax to the yen.
_PER_M3, _CUT_TWICE = Decimal("0.01"), 2


def on_other_basis(amounts: Amounts) -> Amounts | None:
    """Return the calculation from the notice's other prices, if it prints them with tax and before it."""
    case = amounts.case
    edition, tables = case.edition, case.pricing.side.tables
    if type(amounts.rate) is not BothWays or edition.carried or case.pricing.split:
        return None
    others = tuple(_other(table) if type(table) is BothWays else table for table in tables)
    tax = varied(edition.tax, included=not edition.tax.included)
    return amounts_of(case.with_side(edition=varied(edition, tax=tax, rates=others), tables=others))


def _other(table: BothWays) -> Rate:
    return varied(table.other, table=table.table)


def lacks_prices_before_tax(
    bill: BillFigures, ruling: Ruling, amounts: Amounts
) -> tuple[Amounts, list[Finding]] | None:
    """Ask for the prices before tax, if they could give a total that differs."""
    edition = amounts.case.edition
    own = edition.under_notice
    works_before_tax = own and own.rates and edition.tax.included and not own.tax.included
    # A change on last month gives the prices on one basis alone.
    if not (own and (works_before_tax or (edition.carried and type(amounts.rate) is BothWays))):
        return None
    if magnitude((bill.total or 0) - amounts.total) > _CUT_TWICE + _PER_M3 * amounts.case.volume:
        return None
    wanted = Missing("no-prices", msg("missing.before-tax", tariff=own.title, month=ruling.reading_month))
    near = Finding(msg("finding.near-taxed-notice", billed=bill.total, expected=amounts.total), status=REVIEW)
    return amounts, [near, Finding(wanted.message, wanted.code, missing=wanted)]
