"""Bills on one invoice may have their tax rounded once for all of them (インボイス制度)."""

from collections import defaultdict
from collections.abc import Iterable

from reconcile.audit.across.supplies import utility_of
from reconcile.audit.results import CANCELLED, INVALID, OK, SKIPPED, Finding, Result
from reconcile.core.exact import Amount, magnitude
from reconcile.core.messages import msg
from reconcile.intake.bills.columns import Slip
from reconcile.intake.tables.values import DamagedId
from reconcile.rating.period import statutory_tax
from reconcile.tariff.catalogue import Catalogue
from reconcile.tariff.prices import Prices


def check_invoices(results: Iterable[Result], catalogue: Catalogue, book: Prices) -> None:
    invoices: defaultdict[str, list[Result]] = defaultdict(list)
    for result in results:
        if (number := result.bill.invoice_id) and type(number) is not DamagedId:
            invoices[number].append(result)
    for number, lines in invoices.items():
        if len(lines) < 2 or not any(line.findings for line in lines):
            continue
        by_rate: defaultdict[tuple[str, Amount], list[Result]] = defaultdict(list)
        for line in lines:
            if line.bill.period and line.status is not CANCELLED and line.bill.slip_kind is not Slip.REVERSAL:
                by_rate[utility_of(line, catalogue), statutory_tax(book, line.bill.period)].append(line)
        for (_, percent), taxed in by_rate.items():
            if len(taxed) > 1 and not _tax_added_once(number, taxed, percent):
                _tax_included_once(number, taxed, percent)


def _remark(number: str, tax: Amount, lines: list[Result]) -> Finding:
    return Finding(msg("finding.invoice-tax", invoice=number, tax=tax, bills=len(lines)))


def _tax_included_once(number: str, lines: list[Result], percent: Amount) -> None:
    tax = sum(line.bill.total or 0 for line in lines) * percent // (100 + percent)
    shown = [line.bill.tax for line in lines if line.bill.tax]
    on_one_line_or_each = set(shown) == {tax}
    shared_out = sum(shown) == tax and all(
        magnitude((line.bill.tax or 0) - (line.bill.total or 0) * percent // (100 + percent)) < len(lines)
        for line in lines
    )
    if on_one_line_or_each or shared_out:
        for line in lines:
            if "field:tax" in line.codes and line.status not in (INVALID, SKIPPED):
                line.replace(
                    [*(f for f in line.findings if f.code != "field:tax"), _remark(number, tax, lines)]
                )


def _tax_added_once(number: str, lines: list[Result], percent: Amount) -> bool:
    """Where prices are before tax, rounding once moves the totals as well."""
    nets = [
        a.total - a.tax
        for line in lines
        if (a := line.amounts) and not a.case.pricing.side.edition.tax.included
    ]
    tax = sum(nets) * percent // 100
    if len(nets) < len(lines) or sum(line.bill.total or 0 for line in lines) != sum(nets) + tax:
        return False
    if not all(0 <= (line.difference or 0) < len(lines) for line in lines):
        return False
    for line, net in zip(lines, nets, strict=True):
        if line.difference:
            line.expected = line.bill.total
            right_tax = line.bill.tax in (None, (line.expected or 0) - net)
            kept = [f for f in line.findings if f.code and f.status is not OK]
            kept = [f for f in kept if f.code != "unexplained" and not (f.code == "field:tax" and right_tax)]
            line.replace([*kept, _remark(number, tax, lines)])
    return True
