"""The total's column may lack a part of the gas charge, or hold what is no part of it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import combinations

from reconcile.audit.bill.likely import likely_total_of
from reconcile.audit.bill.shown import rate_bill
from reconcile.audit.guesses import question
from reconcile.audit.tables.draft import Draft
from reconcile.audit.tables.item_questions import GUESSED_ITEMS, items_question, likeliest_signs, signed
from reconcile.audit.tables.items import UNSAID, Item, Role, formula
from reconcile.audit.tables.shares import GasCharge, counted_sum, nearest_sum, shares_of, tax_on_items
from reconcile.core.answers import Answer, MappingRow
from reconcile.core.exact import Amount, magnitude
from reconcile.core.findings import Missing
from reconcile.core.messages import msg
from reconcile.core.text import header_key
from reconcile.intake.bills.bill import Bill
from reconcile.intake.bills.columns import Slip
from reconcile.intake.bills.headers import LOOSE_TOTALS
from reconcile.intake.bills.money_headers import Meaning
from reconcile.rating.library import Library
from reconcile.rating.period import statutory_tax
from reconcile.rating.price import tax_upon, tax_within
from reconcile.tariff.catalogue import TariffRef

# A column, with 1 if it counts in the gas charge and its total lacks it, or -1 if it is the other way round.
Part = tuple[Item, int]
_MOST_PARTS = 6
# One figure may equal one gap by chance.
_LEAST_FILLED = 2
# A way of printing is the table's own where so many bills show it for each one that does not.
_TO_ONE = 10
_IN_A_TOTAL = (Role.ADDED, Role.DEDUCTED, Role.DISCOUNT, Role.OPTIONAL, Role.RECEIVED)


def take_out_items(table: Draft, items: Sequence[Item]) -> list[Item]:
    """Take out of a total such as 請求額 what the headers beside it say that it holds. Return those items."""
    header = table.header("total")
    is_loose = not _is_asked_for(table)
    held = [i for i in items if i.role in _IN_A_TOTAL and not i.is_mapped and not _is_the_tariffs(i)]
    if held:
        said = table.message("items", header=header, items=tuple(item.header for item in held))
        table.apply(partial(_less_items, held, is_loose, table.library), said)
    if not (unsaid := [item for item in items if item.role in UNSAID and not table.is_in_a_tariff(item)]):
        return held
    priced = table.priced(None, *(item.of for item in unsaid if item.role is Role.MONEY))
    rows = Counter(((bill.total or 0) - right, tuple(i.of(bill) for i in unsaid)) for bill, right in priced)
    signs = {item: sign for item, sign in likeliest_signs(unsaid, rows).items() if sign or not is_loose}
    if signs:
        table.guess(
            lambda bill, _: _moved(bill, -sum(signed(item.of(bill), sign) for item, sign in signs.items())),
            items_question(signs, header, table.layout.scope),
            lambda bill: any(item.of(bill) for item in signs),
        )
    return [*held, *(item for item, sign in signs.items() if sign)]


def that_fill_the_gap(table: Draft, items: Sequence[Item], columns: Sequence[Item]) -> list[Item]:
    """Return those of the columns that are just what most totals with a figure in them are out by."""
    gaps = list(_gaps(table, items)) if columns else []
    unsaid = [item for item in items if item.role in UNSAID]

    def fills(column: Item) -> bool:
        tried = [column, *unsaid]
        rows = Counter((gap, tuple(i.of(bill) for i in tried)) for bill, gap in gaps if column.of(bill))
        signs = likeliest_signs(tried, rows)
        filled = sum(
            count
            for (gap, amounts), count in rows.items()
            if gap == sum(signed(yen, signs.get(item, 0)) for item, yen in zip(tried, amounts, strict=True))
        )
        return bool(signs.get(column)) and filled >= _LEAST_FILLED and 2 * filled > rows.total()

    return [column for column in columns if fills(column) and not table.is_in_a_tariff(column)]


def _gaps(table: Draft, items: Sequence[Item]) -> Iterator[tuple[Bill, Amount]]:
    """Yield some bills, each with what it asks for beyond its gas charge and its known items."""
    if table.has_invoices:
        for bill in table.some_bills(lambda bill: bill.invoice_total != bill.total):
            if (gap := _beyond_items(bill, items, table.library)) is not None:
                yield bill, gap
    elif table.has_mixed_total:
        for bill, right in table.priced(None):
            held = counted_sum(shares_of(bill, items, GasCharge(), table.library.prices))
            yield bill, (bill.total or 0) - held - right


def _is_the_tariffs(item: Item) -> bool:
    """Tell whether it is 割引額 or the subsidy, which alone beside a total are lines of the gas charge."""
    return item.source == "subsidy_amount" or (item.source == "discount" and "値引" not in item.header)


def _less_items(
    items: Sequence[Item], is_loose: bool, library: Library, bill: Bill, tariff: TariffRef | None
) -> Bill:
    if not any(item.of(bill) for item in items):
        return bill
    gas, right, total = GasCharge(is_right=True), None, bill.total or 0
    if tariff and bill.volume is not None:
        completed, rated = rate_bill(bill, tariff, library)
        gas, right = GasCharge(rated.ruling, rated.case, True), likely_total_of(completed, rated, library)
    shares = shares_of(bill, items, gas, library.prices)
    if bill.slip_kind is Slip.REVERSAL:
        total = -total
        shares = [s._replace(yen=magnitude(s.yen)) if s.item.role is Role.ADDED else s for s in shares]
    for at, share in enumerate(shares):
        if share.item.role is Role.RECEIVED and -share.yen == total:
            shares[at] = share._replace(is_counted=False, is_certain=False)
        elif is_loose or share.item.meaning is Meaning.OTHER_UTILITY:
            shares[at] = share._replace(is_certain=False)
    if right is not None:
        shares = nearest_sum(shares, total - right)
    moved = counted_sum(shares)
    # A 値引 that is no part of the gas charge is no line to compare with the tariff.
    apart = {share.item.figure for share in shares if share.is_counted}
    return bill._replace(
        total=(bill.total or 0) + (moved if bill.slip_kind is Slip.REVERSAL else -moved),
        figures=tuple(None if at in apart else figure for at, figure in enumerate(bill.figures)),
    )


def complete_gas_charge(table: Draft, items: Sequence[Item]) -> list[Item]:
    """Give each total the parts that the table prints apart, and take out late charges. Return them all."""
    candidates = list(_parts(table, items))[:_MOST_PARTS]
    if not candidates:
        return []
    priced = table.priced(*(item.of for item, _ in candidates))
    move = partial(_with_parts, items, table.library)

    def fits(parts: Sequence[Part]) -> tuple[int, int, int]:
        """Count the bills that the parts change: all, those that then agree, and those that agreed."""
        pairs = [(move(parts, bill, None).total, bill.total, right) for bill, right in priced]
        moved = [(new == right, old == right) for new, old, right in pairs if new != old]
        return len(moved), sum(new for new, _ in moved), sum(old for _, old in moved)

    choices = (c for size in range(len(candidates) + 1) for c in combinations(candidates, size))
    parts = max(choices, key=lambda parts: (found := fits(parts))[1] - found[2])
    changed, gained, _ = fits(parts)
    if 2 * gained <= changed:
        parts = ()
    tax = next((part for part in candidates if part[0].source == "tax"), None)
    if tax and tax not in parts and _is_before_tax(table, items, priced):
        parts = (*parts, tax)
    if not parts:
        return []
    changed, _, lost = fits(parts)
    header = table.header("total") or table.header("total_before_tax")
    # An invoice total shows what is owed, however the gas charge is printed.
    if table.has_invoices or not (lost * _TO_ONE > changed or _is_asked_for(table)):
        table.apply(partial(move, parts), table.message("gas-charge", formula=formula(header, parts)))
    elif parts == (tax,):
        table.guess(partial(move, parts), _before_tax_question(header, table.layout.scope))
    else:
        return []
    return [item for item, _ in parts]


def _is_asked_for(table: Draft) -> bool:
    """Tell whether the total's header says that it is all that the customer pays."""
    is_loose = header_key(table.header("total")) in LOOSE_TOTALS
    return table.has_mixed_total and not (is_loose or table.has_invoices)


def _parts(table: Draft, items: Sequence[Item]) -> Iterator[Part]:
    header, columns = table.header("tax"), table.layout.columns
    if header and "total" in columns and "内" not in header and "うち" not in header:
        figure = table.line_columns.keys.index("tax")
        yield Item(header=header, source="tax", role=Role.GAS_LINE, column=columns["tax"], figure=figure), 1
    for item in items:
        if item.role is Role.DISCOUNT:
            if table.has_invoices and _is_deducted(table, item, items):
                yield item, 1
        elif item.role is Role.GAS_LINE or (item.role is not Role.DEDUCTED and table.is_in_a_tariff(item)):
            yield item, 1
        elif item.is_mapped:
            if "invoice_total" in columns:
                yield item, -1
        elif isinstance(item.source, str) and item.role is not Role.PAID and not table.has_mixed_total:
            yield item, -1


def _beyond_items(bill: Bill, items: Sequence[Item], library: Library) -> Amount | None:
    """Return what its invoice asks for beyond its total and the items that are certain to count."""
    shares = shares_of(bill, items, GasCharge(), library.prices)
    due = (bill.total or 0) + counted_sum(shares)
    return None if bill.invoice_total is None else bill.invoice_total - due


def _is_deducted(table: Draft, discount: Item, items: Sequence[Item]) -> bool:
    """Only an invoice shows that a discount outside the total was given at all."""
    gaps = [_beyond_items(bill, items, table.library) for bill, _ in table.sample(discount.of)]
    return 2 * gaps.count(0) < len(gaps) - gaps.count(None)


def _is_before_tax(table: Draft, items: Sequence[Item], priced: list[tuple[Bill, Amount]]) -> bool:
    """Tell whether the tax is mostly that upon the total, and something bears out that it is added."""
    bills, prices = table.some_bills(), table.library.prices

    def is_upon(bill: Bill) -> bool:
        total, percent = bill.total or 0, statutory_tax(prices, bill.usage.period)
        tax = bill.lines.get("tax", 0) - tax_on_items(bill, total, items, percent)
        return bool(tax == tax_upon(total, percent) != tax_within(total, percent))

    if 2 * sum(map(is_upon, bills)) <= len(bills):
        return False
    # An invoice that adds the tax on is believed even against the tariff: that is what the customer pays.
    added = sum(_beyond_items(bill, items, table.library) == bill.lines.get("tax", 0) for bill in bills)
    if 2 * added > len(bills):
        return True
    if not priced:
        return table.has_invoices or "早収" in table.header("total")
    return 2 * sum(2 * (right - (b.total or 0)) > b.lines.get("tax", 0) for b, right in priced) > len(priced)


def _before_tax_question(header: str, scope: str) -> Missing:
    answers = [
        Answer(msg(f"items.{field}", header=header), (MappingRow("column", header, field),))
        for field in ("total_before_tax", "total")
    ]
    return question(GUESSED_ITEMS.name, msg("items.before-tax", header=header), answers, scope)


def _with_parts(
    items: Sequence[Item], library: Library, parts: Sequence[Part], bill: Bill, _: TariffRef | None
) -> Bill:
    moved = sum(sign * item.of(bill) for item, sign in parts)
    if bill.period and any(item.source == "tax" for item, _ in parts):
        moved -= tax_on_items(bill, bill.total or 0, items, statutory_tax(library.prices, bill.period))
    if bill.slip_kind is Slip.REVERSAL and sum(item.of(bill) for item, _ in parts) < 0:
        return bill._replace(total=(bill.total or 0) + moved)
    return _moved(bill, moved)


def take_out_tax_on_items(table: Draft, items: Sequence[Item]) -> None:
    """Where the total is a figure before tax plus the tax, leave out the tax that is on other items."""

    def less_that_tax(bill: Bill, _: TariffRef | None) -> Bill:
        percent = statutory_tax(table.library.prices, bill.usage.period)
        return _moved(bill, -tax_on_items(bill, bill.lines.get("total_before_tax", 0), items, percent))

    if any(item.is_taxed for item in items):
        table.apply(less_that_tax)


def _moved(bill: Bill, yen: Amount) -> Bill:
    """Return it with its total moved. A reversal's total was made negative, but not its other columns."""
    return bill._replace(total=(bill.total or 0) + (-yen if bill.slip_kind is Slip.REVERSAL else yen))
