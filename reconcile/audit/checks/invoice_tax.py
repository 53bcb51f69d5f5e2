"""Bills on one invoice may have their tax rounded once for all of them (インボイス制度)."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from reconcile.audit.check import whole_run
from reconcile.audit.results import Found, Result
from reconcile.audit.run_facts import RunFacts
from reconcile.audit.supplies import utility_of
from reconcile.core.exact import Amount, magnitude
from reconcile.core.findings import CANCELLED, OK, SET_ASIDE, TOTAL, Finding
from reconcile.core.messages import msg
from reconcile.intake.bills.columns import Slip
from reconcile.intake.tables.values import DamagedId
from reconcile.rating.period import statutory_tax
from reconcile.rating.price import tax_upon, tax_within
from reconcile.tariff.catalogue import Catalogue
from reconcile.tariff.prices import Prices


@whole_run(order=40)
def check_invoice_tax(run: RunFacts) -> Iterator[Found]:
    """Take back the findings that rounding once for the whole invoice explains."""
    for rows in (run.history.results, run.rows):
        numbered = rows.where(rows.terms(lambda terms: terms.layout.gives("invoice_id")))
        if doubted := set(map(_number, numbered.with_findings())):
            invoices = numbered.grouped_by(
                lambda row: _number(row) if row.bill.invoice_id in doubted else None
            )
            yield from _check_invoices(invoices, run.library.catalogue, run.library.prices)


def _number(row: Result) -> str | None:
    return None if type(row.bill.invoice_id) is DamagedId else row.bill.invoice_id


def _check_invoices(
    invoices: Iterable[list[Result]], catalogue: Catalogue, prices: Prices
) -> Iterator[Found]:
    for lines in (lines for lines in invoices if len(lines) > 1):
        number = str(lines[0].bill.invoice_id)
        by_rate: defaultdict[tuple[str, Amount], list[Result]] = defaultdict(list)
        for line in lines:
            if line.bill.period and line.status is not CANCELLED and line.bill.slip_kind is not Slip.REVERSAL:
                by_rate[utility_of(line, catalogue), statutory_tax(prices, line.bill.period)].append(line)
        for (_, percent), taxed in by_rate.items():
            if len(taxed) > 1:
                yield from list(_tax_added_once(number, taxed, percent)) or _tax_included_once(
                    number, taxed, percent
                )


def _remark(number: str, tax: Amount, lines: list[Result]) -> Finding:
    return Finding(msg("finding.invoice-tax", invoice=number, tax=tax, bills=len(lines)))


def _tax_included_once(number: str, lines: list[Result], percent: Amount) -> Iterator[Found]:
    tax = tax_within(sum(line.bill.total or 0 for line in lines), percent)
    shown = [line.bill.lines.get("tax") or 0 for line in lines]
    on_one_line_or_each = set(shown) - {0} == {tax}
    shared_out = sum(shown) == tax and all(
        magnitude(own - tax_within(line.bill.total or 0, percent)) < len(lines)
        for line, own in zip(lines, shown, strict=True)
    )
    for line in lines if on_one_line_or_each or shared_out else ():
        if (
            wrong := tuple(f for f in line.findings if f.code == "field:tax")
        ) and line.status not in SET_ASIDE:
            yield line, _remark(number, tax, lines)._replace(overrules=wrong)


def _tax_added_once(number: str, lines: list[Result], percent: Amount) -> Iterator[Found]:
    """Where prices are before tax, rounding once moves the totals as well."""
    nets = [a.total - a.tax for line in lines if (a := line.amounts) and not a.case.edition.tax.included]
    tax = tax_upon(sum(nets), percent)
    if len(nets) < len(lines) or sum(line.bill.total or 0 for line in lines) != sum(nets) + tax:
        return
    if not all(0 <= (line.difference or 0) < len(lines) for line in lines):
        return
    for line, net in zip(lines, nets, strict=True):
        if line.difference:
            right_tax = line.bill.lines.get("tax") in (None, (line.bill.total or 0) - net)
            settled = tuple(
                f
                for f in line.findings
                if not f.code or f.status is OK or f.line == TOTAL or (f.code == "field:tax" and right_tax)
            )
            yield (
                line,
                _remark(number, tax, lines)._replace(line=TOTAL, expected=line.bill.total, overrules=settled),
            )
