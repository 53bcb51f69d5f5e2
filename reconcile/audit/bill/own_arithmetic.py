"""What can still be checked on a bill that cannot be recomputed: whether its own figures add up."""

from collections.abc import Iterator
from math import ceil, floor

from reconcile.audit.bill.lines import agrees, differs
from reconcile.audit.results import REVIEW, Finding
from reconcile.core.exact import Amount, magnitude
from reconcile.core.messages import msg
from reconcile.intake.bills.rows import Bill
from reconcile.rating.decide import Ruling
from reconcile.rating.split import split_volumes
from reconcile.tariff.terms import Edition


def self_check(bill: Bill, ruling: Ruling | None, tax_percent: Amount, contradicted: bool) -> list[Finding]:
    """`contradicted` tells that its indexes or days have been found to disagree."""
    checked = []
    if bill.usage is not None and bill.previous_index is not None and bill.current_index is not None:
        checked.append("usage")
    if bill.days:
        checked.append("days")
    findings = [
        *_sum(bill, ruling, tax_percent, checked),
        *_tax(bill, tax_percent, checked),
        *_split(bill, ruling, checked),
    ]
    if checked and not findings and not contradicted:
        return [Finding(msg("finding.adds-up", checked=tuple(msg(f"field.{key}") for key in checked)))]
    return findings


def _sum(bill: Bill, ruling: Ruling | None, tax_percent: Amount, checked: list[str]) -> Iterator[Finding]:
    edition = ruling.pricing.side.edition if ruling and ruling.pricing else None
    usage = bill.usage if bill.usage is not None else bill.priced_usage
    is_split = bool(bill.usage_old or (ruling and ruling.crossing and ruling.crossing.outcome == "split"))
    product = None
    if is_split:
        if (
            bill.unit_price
            and bill.unit_price_old
            and bill.usage_old is not None
            and bill.usage_new is not None
        ):
            product = bill.unit_price_old * bill.usage_old + bill.unit_price * bill.usage_new
    elif bill.unit_price is not None and usage is not None and not (edition and _priced_in_parts(edition)):
        product = bill.unit_price * usage
    if product is not None and bill.volumetric is not None:
        checked.append("volumetric")
        if not agrees(bill.volumetric, product):
            yield differs("volumetric", bill.volumetric, product, msg("finding.by-own-figures"))
    volumetrics = [amount for amount in (product, bill.volumetric) if amount is not None]
    if (
        bill.basic is None
        or not volumetrics
        or (edition and edition.discount and edition.discount.before_adjustment)
    ):
        return
    checked.append("total")
    totals = [total for amount in volumetrics for total in _totals(bill, bill.basic + amount, edition)]
    if edition is None or not edition.tax.included:
        totals += [total + total * tax_percent // 100 for total in totals]
    if bill.total not in totals:
        yield Finding(msg("finding.does-not-add-up", billed=bill.total, sum=totals[0]), "field:total", REVIEW)


def _priced_in_parts(edition: Edition) -> bool:
    return edition.blocks or bool(edition.discount and edition.discount.before_adjustment)


def _totals(bill: Bill, charge: Amount, edition: Edition | None) -> Iterator[Amount]:
    discounts: list[Amount] = [magnitude(bill.discount or 0)]
    if bill.discount is None and edition and (terms := edition.discount):
        share = floor(charge) * terms.percent // 100
        share = share if terms.cap is None else min(share, terms.cap)
        discounts = [share, share + terms.fixed, 0]
    for discount in discounts:
        yield edition.rounding.total.apply(charge - discount) if edition else floor(charge - discount)
        # A basic charge shown without its decimals hides up to a yen.
        if isinstance(bill.basic, int) and not _is_whole_rate(bill.basic, edition):
            yield from (ceil(charge - discount), ceil(charge - discount) - 1)


def _is_whole_rate(basic: int, edition: Edition | None) -> bool:
    if edition is None:
        return basic % 10 == 0
    return any(rate.basic and basic % rate.basic == 0 for rate in edition.rates)


def _tax(bill: Bill, percent: Amount, checked: list[str]) -> Iterator[Finding]:
    if bill.tax is None or bill.total is None:
        return
    checked.append("tax")
    included, added = bill.total * percent // (100 + percent), (bill.total - bill.tax) * percent // 100
    if bill.tax not in (included, added):
        yield differs("tax", bill.tax, included, msg("finding.by-own-figures"))


def _split(bill: Bill, ruling: Ruling | None, checked: list[str]) -> Iterator[Finding]:
    crossed = ruling.crossing if ruling else None
    if crossed and crossed.terms and crossed.outcome == "split" and bill.priced_usage is not None:
        volumes = split_volumes(
            crossed.edition, crossed.terms, bill.priced_usage, crossed.old_days, crossed.new_days
        )
        for key, shown, exact in zip(
            ("usage_old", "usage_new"), (bill.usage_old, bill.usage_new), volumes, strict=True
        ):
            if shown is not None:
                checked.append(key)
                if not agrees(shown, exact):
                    yield differs(key, shown, exact)
