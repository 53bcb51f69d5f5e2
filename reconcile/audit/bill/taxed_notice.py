"""A notice's prices with tax give the bills of a tariff that works before tax only to within a few yen."""

from decimal import Decimal

from reconcile.audit.bill.figures import BillFigures
from reconcile.core.exact import magnitude
from reconcile.core.findings import REVIEW, Finding, Missing
from reconcile.core.messages import msg
from reconcile.rating.library import Ruling
from reconcile.rating.price import Amounts

# A price with tax is printed to the sen, and the tariff cuts both the charge and its tax to the yen.
_PER_M3, _CUT_TWICE = Decimal("0.01"), 2


def lacks_prices_before_tax(
    bill: BillFigures, ruling: Ruling, amounts: Amounts
) -> tuple[Amounts, list[Finding]] | None:
    """Ask for the prices before tax, if they could give a total that differs."""
    edition = amounts.case.edition
    own = edition.under_notice
    if not (own and own.rates and edition.tax.included) or own.tax.included:
        return None
    if magnitude((bill.total or 0) - amounts.total) > _CUT_TWICE + _PER_M3 * amounts.case.volume:
        return None
    wanted = Missing("no-prices", msg("missing.before-tax", tariff=own.title, month=ruling.reading_month))
    near = Finding(msg("finding.near-taxed-notice", billed=bill.total, expected=amounts.total), status=REVIEW)
    return amounts, [near, Finding(wanted.message, wanted.code, missing=wanted)]
