"""A notice's prices with tax give the bills of a tariff that works before tax only to within a few yen."""

from decimal import Decimal
from fractions import Fraction
from functools import partial

from reconcile.audit.bill.figures import BillFigures
from reconcile.core.exact import Amount, Rounding, magnitude
from reconcile.core.findings import REVIEW, Finding, Missing
from reconcile.core.messages import msg
from reconcile.rating.case import Case
from reconcile.rating.library import Ruling
from reconcile.rating.price import Amounts, amounts_of
from reconcile.tariff.fields import varied
from reconcile.tariff.notices import BothWays
from reconcile.tariff.terms import Edition, Rate, Tax

# A price with tax is printed to the sen, and the tariff cuts both the charge and its tax to the yen.
_PER_M3, _CUT_TWICE = Decimal("0.01"), 2
_NEAREST_SEN = Rounding("half-up", 2)


def on_other_basis(amounts: Amounts) -> Amounts | None:
    """Return the calculation from the notice's other prices, if it prints them with tax and before it."""
    other = case_on_other_basis(amounts.case) if type(amounts.rate) is BothWays else None
    return other and amounts_of(other)


def case_on_other_basis(case: Case) -> Case | None:
    """Return the case on those other prices. After a change, they must still be the same prices."""
    edition, tables = case.edition, case.pricing.side.tables
    if case.pricing.split or not any(type(table) is BothWays for table in tables):
        return None
    tax, carried = varied(edition.tax, included=not edition.tax.included), edition.carried
    if carried:
        factor = tax.factor if tax.included else 1 / tax.factor
        changes = (
            change._replace(yen=_NEAREST_SEN.apply(Fraction(change.yen) * factor), since=None, doubts=())
            for change in carried.changes
        )
        carried = carried._replace(changes=tuple(changes))
    moved = carried.yen if carried else 0
    others = tuple(_other(table, moved) if type(table) is BothWays else table for table in tables)
    if carried and not all(map(partial(_are_one_price, tax), tables, others)):
        return None
    return case.with_side(edition=varied(edition, tax=tax, rates=others, carried=carried), tables=others)


def _other(table: BothWays, moved: Amount) -> Rate:
    return varied(table.other, table=table.table, unit=table.other.unit + moved)


def _are_one_price(others_tax: Tax, table: Rate, other: Rate) -> bool:
    with_tax, before = (other, table) if others_tax.included else (table, other)
    return (
        table is other or abs(Fraction(before.unit) * others_tax.factor - Fraction(with_tax.unit)) < _PER_M3
    )


def is_taxed_notice(edition: Edition) -> bool:
    own = edition.under_notice
    return bool(own and own.rates and edition.tax.included and not own.tax.included)


def is_near(case: Case, difference: Amount) -> bool:
    return magnitude(difference) <= _CUT_TWICE + _PER_M3 * case.volume


def _total_with_taxed_change(amounts: Amounts) -> Amount | None:
    """Return the total from the printed prices with tax, if the changes since may be meant on those."""
    case = amounts.case
    edition, carried = case.edition, case.edition.carried
    if not (carried and any(change.doubts for change in carried.changes)) or edition.tax.included:
        return None
    other = case_on_other_basis(case.with_side(edition=varied(edition, carried=None)))
    if other is None:
        return None
    tables = tuple(varied(table, unit=table.unit + carried.yen) for table in other.pricing.side.tables)
    return amounts_of(other.with_side(tables=tables)).total


def lacks_prices_before_tax(
    bill: BillFigures, ruling: Ruling, amounts: Amounts
) -> tuple[Amounts, list[Finding]] | None:
    """Ask for the prices before tax, if they could give a total that differs."""
    edition = amounts.case.edition
    # A change on last month may leave the prices on the other basis open.
    is_open = edition.carried and type(amounts.rate) is BothWays and not case_on_other_basis(amounts.case)
    own, difference = edition.under_notice, (bill.total or 0) - amounts.total
    is_rounding = (is_taxed_notice(edition) or is_open) and is_near(amounts.case, difference)
    if not (own and (is_rounding or (bill.total or 0) == _total_with_taxed_change(amounts))):
        return None
    wanted = Missing("no-prices", msg("missing.before-tax", tariff=own.title, month=ruling.reading_month))
    near = Finding(msg("finding.near-taxed-notice", billed=bill.total, expected=amounts.total), status=REVIEW)
    return amounts, [near, Finding(wanted.message, wanted.code, missing=wanted)]
