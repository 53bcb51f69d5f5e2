"""How a ledger's row differs from its invoice, and what is said of it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from reconcile.audit.checks.unconfirmed_scan import UNCONFIRMED_SCAN
from reconcile.audit.ledgers import DOCUMENTED, LEDGER_DIFFERS
from reconcile.audit.ledgers.likeness import (
    amounts_of,
    asked_by,
    is_picture,
    is_unread,
    month_in,
    number_of,
    numbers_of,
    paid_on,
)
from reconcile.audit.ledgers.pairing import Pair
from reconcile.audit.results import place_of
from reconcile.core.exact import magnitude
from reconcile.core.findings import SKIPPED, UNVERIFIABLE, Finding, Subject
from reconcile.core.ids import id_key
from reconcile.core.messages import Message, msg
from reconcile.core.usage import ONE_DAY
from reconcile.intake.bills.bill import Bill

# An invoice's arithmetic confirms these. Anything else from a picture may be misread.
_CONFIRMED = ("total", "invoice_total", "usage", "billing_month")
_DATES = {
    "period_start": ("period_start", "previous_reading_date", "period"),
    "period_end": ("period_end", "reading_date", "period"),
}


class Difference(NamedTuple):
    key: str
    entered: object
    printed: object

    def name_in(self, entry: Bill) -> str | Message:
        layout = entry.layout
        header = next(filter(None, map(layout.header_of, _DATES.get(self.key, (self.key,)))), None)
        return header or layout.schema.label(self.key)


def differences(pair: Pair) -> list[Difference]:
    """Return the figures that both have, and that are not the same."""
    entry, invoice = pair.entry.bill, pair.invoice.bill
    found = (*_amounts(entry, invoice), *_readings(entry, invoice), *_dates(pair), *_number(entry, invoice))
    return [each for each in found if each.printed is not None and each.entered != each.printed]


def _amounts(entry: Bill, invoice: Bill) -> Iterator[Difference]:
    printed, entered = amounts_of(invoice), entry.total if entry.stated_total is None else entry.stated_total
    asked = asked_by(invoice)
    if printed.isdisjoint((entry.total, entered)):
        meant = [yen for yen in (invoice.total, asked) if yen is not None]
        nearest = min(meant, key=lambda yen: magnitude(yen - (entered or 0)), default=None)
        yield Difference("total", entered, nearest)
    if entry.invoice_total is not None and entry.invoice_total not in (entered, *printed):
        yield Difference("invoice_total", entry.invoice_total, asked)
    own, lines = entry.lines, invoice.lines
    # Where either shows an adjustment apart, or has other items, one word may stand for two figures.
    keys = ["basic", *["tax"] * (asked == invoice.total)]
    if {"adjustment", "adjustment_amount", "subsidy", "subsidy_amount"}.isdisjoint({*own, *lines}):
        keys += ["unit_price", "volumetric"]
    for key in keys if not is_picture(invoice) else ():
        if key in own and key in lines and not _is_rounded(own[key], lines[key]):
            yield Difference(key, own[key], lines[key])


def _is_rounded(entered: Any, printed: Any) -> bool:
    return bool(entered == int(entered) and magnitude(entered - printed) < 1)


def _readings(entry: Bill, invoice: Bill) -> Iterator[Difference]:
    usage = entry.volume if entry.stated_usage is None else entry.stated_usage
    if usage is not None and usage != invoice.stated_usage:
        yield Difference("usage", usage, invoice.volume)
    for key in ("previous_index", "current_index"):
        if (entered := getattr(entry, key)) is not None:
            yield Difference(key, entered, getattr(invoice, key))


def _dates(pair: Pair) -> Iterator[Difference]:
    own, period = pair.entry.bill.period, pair.invoice.bill.period
    if period is None:
        return
    if own is None or "month" in (own.known, period.known):
        if pair.month != month_in(pair.invoice.bill):
            yield Difference("billing_month", month_in(pair.entry.bill), month_in(pair.invoice.bill))
        return
    # A clerk may begin a period on the day of the last reading.
    if own.known == period.known == "dates" and own.start != period.start - ONE_DAY:
        yield Difference("period_start", own.start, period.start)
    yield Difference("period_end", own.end, period.end)


def _number(entry: Bill, invoice: Bill) -> Iterator[Difference]:
    if (number := number_of(entry)) and id_key(number) not in numbers_of(invoice):
        yield Difference("customer_id", number, number_of(invoice))


def in_words(entry: Bill, found: list[Difference], key: str = "entry.figure") -> tuple[Message, ...]:
    return tuple(
        msg(
            key,
            name=each.name_in(entry),
            entered=msg("entry.blank") if each.entered is None else each.entered,
            printed=each.printed,
        )
        for each in found
    )


def is_paid_as_mistyped(entry: Bill, found: list[Difference]) -> bool:
    """The column of payments may only copy the amount, or the wrong amount may really have been paid."""
    mistyped = (each.entered for each in found if each.key in ("total", "invoice_total"))
    return (paid := paid_on(entry)) is not None and paid in mistyped


def finding_on(pair: Pair, found: list[Difference]) -> Finding:
    entry, invoice, place = pair.entry.bill, pair.invoice.bill, place_of(pair.invoice)
    if pair.repeats:
        return LEDGER_DIFFERS.finding(msg("entry.twice", invoice=place, other=place_of(pair.repeats)))
    if not found:
        is_whole = invoice.total != invoice.invoice_total == entry.stated_total
        key = "unread" if is_unread(invoice) else "whole" if is_whole else "agrees"
        said = msg(
            f"entry.documented-{key}", invoice=place, **({"gas": invoice.total} if key == "whole" else {})
        )
        return DOCUMENTED.finding(said, SKIPPED)
    sure = [each for each in found if not is_unread(invoice) and _is_sure(each, invoice)]
    if not sure:
        said = msg("entry.unsure", invoice=place, figures=in_words(entry, found, "entry.figure-read"))
        if is_picture(invoice):
            return UNCONFIRMED_SCAN.finding(said, UNVERIFIABLE)
        return Finding(said, status=UNVERIFIABLE, about=Subject.SUPPLY)
    said = msg("entry.differs", invoice=place, figures=in_words(entry, sure))
    if is_paid_as_mistyped(entry, sure):
        said = msg("entry.paid-so", differs=said, paid=paid_on(entry))
    return LEDGER_DIFFERS.finding(said)._replace(column=sure[0].key)


def _is_sure(difference: Difference, invoice: Bill) -> bool:
    is_counted = difference.key in _DATES and invoice.row not in invoice.layout.loosely_dated
    return not is_picture(invoice) or difference.key in _CONFIRMED or is_counted
