"""The totals that stand over several bills: on a cover, or at the head or foot of their page."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from reconcile.core.exact import Amount
from reconcile.core.messages import msg
from reconcile.intake.bills.columns import MIXED_TOTAL_RANK
from reconcile.intake.documents.arithmetic.tax import is_tax_in
from reconcile.intake.documents.arithmetic.terms import ITEMS, is_money, sense
from reconcile.intake.documents.pairs import Figure
from reconcile.intake.documents.part import Part

_MOST_SUMS = 3


class CoverTotal(NamedTuple):
    figure: Figure
    # What the bills under it come to.
    found: Amount
    # The tax that is printed for them all.
    tax: Amount | None = None


def _is_sum(figure: Figure) -> bool:
    is_amount = figure.key in ("total", "invoice_total") or bool(re.search("[,円¥]", figure.text))
    is_named = figure.key in ("total", "invoice_total", "") and bool(figure.header) and is_money(figure)
    return is_amount and is_named and not figure.label.is_foreign


def _tax_of(total: Amount, figures: Sequence[Figure]) -> Amount | None:
    return next((f.value for f in figures if f.key == "tax" and is_tax_in(f.value, total)), None)


def totals_on_slips(parts: list[Part]) -> Iterator[CoverTotal]:
    """Take from the slips a total that is all the bills', or a page's, which was cut off with one."""
    slips = [part for part in parts if part.invoice and not part.is_row]
    pages = [list(same) for _, same in groupby(slips, key=lambda part: part.page.number)]
    for bills in (bills for bills in (*pages, *[slips] * (len(pages) > 1)) if len(bills) > 1):
        amounts = {f.value: f for part in bills for f in reversed(part.given) if _is_sum(f)}
        for yen in sorted(amounts, reverse=True)[:_MOST_SUMS]:
            if (over := _lifted(bills, yen)) is not None:
                yield CoverTotal(amounts[yen], yen, _tax_of(yen, over))
                if any(f.key == "total" and f.value > yen for f in over):
                    parts.append(Part(bills[-1].page, over, is_frame=True))
                break


def _lifted(bills: Sequence[Part], yen: Amount) -> list[Figure] | None:
    """Read them again without an amount, if they then come to it. Return what else was above them."""
    sums = {f.value for part in bills for f in part.given if _is_sum(f) and f.value >= yen}

    def is_over(f: Figure) -> bool:
        is_tax = f.key == "tax" and any(is_tax_in(f.value, each) for each in sums)
        return is_tax or (f.key in ("total", "invoice_total", "") and f.value in sums)

    held = [part for part in bills if any(map(is_over, part.given))]
    rest = sum(part.invoice.asked or 0 for part in bills if part.invoice and part not in held)
    if rest >= yen or len(held) > _MOST_SUMS + 1:
        return None
    read = [part.read([f for f in part.given if not is_over(f)]) for part in held]
    # A bill that is left with no amount has lost its own total, and not a cover's.
    if not all(invoice and invoice.asked is not None for invoice in read):
        return None
    if rest + sum(invoice.asked or 0 for invoice in read if invoice) != yen:
        return None
    over = [f for part in held for f in part.given if is_over(f) or (not f.key and sense(f) in ITEMS)]
    for part, invoice in zip(held, read, strict=True):
        part.invoice, part.given = invoice, [f for f in part.given if not is_over(f)]
        part.figures = [f for f in part.figures if not is_over(f)]
    return over


def doubt_lone_totals(parts: list[Part]) -> None:
    """A total that only one of a page's slips has the label of may be the whole page's."""
    for _, same in groupby(parts, key=lambda part: part.page.number):
        slips = [part for part in same if not (part.is_row or part.is_frame)]
        for part in slips if len(slips) > 1 else ():
            if not (bill := part.invoice) or bill.problem or "lines" in bill.holds or bill.is_picture:
                continue
            total, others = bill.figures["total"], (f for p in slips if p is not part for f in p.figures)
            is_mixed = total.label.rank >= MIXED_TOTAL_RANK and not total.is_corrected
            if is_mixed and not any(f.header == total.header for f in others):
                bill.problem = msg("document.several")


def give_settlements(parts: Sequence[Part]) -> None:
    """A table's row that settles an earlier bill is part of that customer's, if the document has just one."""
    for frame, amount, numbers in [(p, *each) for p in parts for each in p.settled.items()]:
        bills = [
            bill
            for part in parts
            if (bill := part.invoice) and numbers and not (bill.problem or bill.is_picture)
            if all(f.key in bill.figures and bill.figures[f.key].value == f.value for f in numbers)
        ]
        if len(bills) != 1 or bills[0].is_typed("estimate_settlement") or not bills[0].is_gas_alone:
            continue
        figures, earlier = bills[0].figures, bills[0].figures.get("estimate_settlement")
        asked, yen = (bills[0].asked or 0) + amount.value, amount.value + (earlier.value if earlier else 0)
        figures["invoice_total"] = replace(
            amount, key="invoice_total", value=asked, header="", text=str(asked), box=None
        )
        figures["estimate_settlement"] = replace(amount, key="estimate_settlement", value=yen)
        frame.others.remove(amount)


def covers_of(parts: list[Part]) -> Iterator[CoverTotal]:
    """Yield each total that stands over several bills, beside their sum."""
    runs: list[tuple[list[Part], list[Part]]] = [([], [])]
    with_bills = {part.page.number for part in parts if part.invoice}
    for part in parts:
        is_cover = not part.invoice and not part.is_joined and bool(part.plain("total", "invoice_total"))
        is_cover &= part.is_frame or not (part.page.number in with_bills or part.plain("current_index"))
        if is_cover and runs[-1][1] and not part.is_frame:
            runs.append(([], []))
        if part.invoice or part.is_frame or is_cover:
            runs[-1][bool(part.invoice)].append(part)
    if len(runs) > 1 and not runs[-1][1] and not runs[-2][0]:
        runs[-2][0].extend(runs.pop()[0])  # The total is on the last page.
    for heads, bills in runs:
        totals = [figure for head in heads for figure in head.plain("total", "invoice_total")]
        invoices = [part.invoice for part in bills if part.invoice]
        if not totals or not invoices:
            continue
        gas = sum(invoice.asked or 0 for invoice in invoices)
        items = [f.value for head in heads for f in head.others]
        loose = [
            f.value for head in heads for f in head.plain("", "discount", "carried_late_charge") if f.header
        ]
        found = gas + sum(items)
        sums = {found, *(found + sign * yen for yen in loose for sign in (1, -1)), found + sum(loose)}
        best = min(totals, key=lambda f: (f.label.rank > MIXED_TOTAL_RANK, "請求" not in f.header, -f.value))
        if best.value in sums:
            taxes = [figure for head in heads for figure in head.figures]
            yield CoverTotal(best, best.value, _tax_of(best.value, taxes))
            if best.value == found and len(invoices) > 1:
                for invoice in invoices:
                    invoice.unconfirmed = tuple(
                        key
                        for key in invoice.unconfirmed
                        if key != "total" or "invoice_total" in invoice.figures
                    )
        elif any(part.is_row or part.slip > 1 for part in bills):
            yield CoverTotal(best, found)
