"""The tax shown may be that of the whole invoice: rounded once for its bills and items (インボイス制度)."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction
from operator import attrgetter

from reconcile.audit.bill_table import BillRows
from reconcile.audit.check import whole_run
from reconcile.audit.results import Found, Result
from reconcile.audit.run_facts import RunFacts
from reconcile.audit.supplies import utility_of
from reconcile.audit.tables.invoices import Invoice, InvoiceReader, Remarks, billed_together, rows_by_table
from reconcile.audit.tables.items import items_of
from reconcile.core.exact import Amount, as_amount, magnitude, simplified, subset_sums
from reconcile.core.findings import CANCELLED, OK, SET_ASIDE, TOTAL, Finding
from reconcile.core.messages import msg
from reconcile.intake.bills.columns import Slip
from reconcile.intake.tables.values import DamagedId
from reconcile.rating.period import statutory_tax
from reconcile.rating.price import tax_upon, tax_within
from reconcile.tariff.catalogue import Catalogue
from reconcile.tariff.prices import Prices

_MOST_ITEMS = 8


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
        yield from _tax_with_items(rows, run.library.prices)


def _tax_with_items(rows: BillRows, prices: Prices) -> Iterator[Found]:
    """Take back the findings on a tax that is right for the gas and the other items together."""
    # Under a wrong gas charge the tax differs whichever way it was worked.
    doubted = rows.where(
        rows.judgements(lambda j: "tax" in j.findings.lines and not j.findings.is_charged_wrongly)
    )
    tables = {
        own: items_of(layout, own) for layout, own in doubted.terms(attrgetter("layout", "line_columns"))
    }
    remarks = Remarks()
    for line_columns, own in rows_by_table(rows, set(filter(tables.get, tables))).items():
        reader = InvoiceReader(tables[line_columns], prices)
        for together in billed_together(own):
            if any("tax" in row.findings.lines for row in together):
                is_once = len({row.bill.lines.get("tax") or 0 for row in together} - {0}) == 1
                found = list(_on_all_items(reader.invoice(together), prices, remarks)) if is_once else []
                for row in () if found else together:
                    found += _on_all_items(reader.invoice([row]), prices, remarks)
                yield from found


def _on_all_items(invoice: Invoice, prices: Prices, remarks: Remarks) -> Iterator[Found]:
    """Yield a remark for each row in doubt, if the tax is that in the gas and some of the items."""
    period, tax = invoice.rows[0].bill.period, max(row.bill.lines.get("tax") or 0 for row in invoice.rows)
    shares = [Fraction(s.yen) for s in invoice.shares if s.is_counted or not s.is_certain][:_MOST_ITEMS]
    if period is None or not shares:
        return
    percent = statutory_tax(prices, period)
    # Instalments, arrears and points bear no tax, and a header does not always say which an item is.
    for more in map(as_amount, map(simplified, subset_sums(shares) - {0})):
        whole = invoice.gas + more
        if tax in (tax_within(whole, percent), tax_within(invoice.gas, percent) + tax_within(more, percent)):
            for row in invoice.checked:
                is_net = row.bill.lines.get("total_before_tax") == whole - tax
                lines = ("tax", "total_before_tax") if is_net else ("tax",)
                yield from remarks.on(row, lines, msg("items.whole-tax", tax=tax))
            return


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
