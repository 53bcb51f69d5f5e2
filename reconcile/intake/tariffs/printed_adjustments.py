"""The month's adjustment as a notice shows it: over its base prices, in a column, or in a title or a note."""

import re
from collections.abc import Mapping, Sequence
from decimal import Decimal

from reconcile.core.exact import Amount
from reconcile.core.months import Month
from reconcile.core.text import narrow
from reconcile.intake.tables.records import Record
from reconcile.intake.tariffs.note_wording import Says, months_in, sentences_in
from reconcile.intake.tariffs.notices import BEFORE_TAX_PRICES
from reconcile.intake.tariffs.printed_cells import WithTax, figure, is_figure
from reconcile.intake.tariffs.printed_headings import BEFORE_TAX, WITH_TAX
from reconcile.intake.tariffs.printed_notes import Line
from reconcile.tariff.prices import Adjustment

_ADJUSTMENT = re.compile(
    r"(?<![前先翌来]月の)(?<![前先翌来]月の原料費)(?<![前先翌来]月)(?<![前先翌来]月原料費)調整(?:額|単価)(?:\([^()]*\))*[はが:=]?、?"
    r"(?:1m3(?:あたり|当た?り|につき)、?)?(?:\+|プラス|±|([-−▲△]|マイナス))?(\d{1,3}(?:\.\d+)?)"
    r"(?:円(?:(\d\d)銭)?|(?=\(|$))(?![^、(]{0,8}(?:[上下増減高安]|から|→|アップ|ダウン))"
)


def over_base(record: Record, bases: Mapping[str, object], is_net: bool) -> dict[bool, Adjustment]:
    """Return what a row's unit price has over its base price, by whether that is before tax.

    `bases` are its cells of base prices by their headers, and `is_net` that nothing is still to come off.
    """
    before_tax = bool(record.get("before_tax"))
    untaxed = record.get(BEFORE_TAX_PRICES) or {}
    units = {True: untaxed.get("unit_price"), before_tax: record.get("unit_price")}
    found: dict[bool, set[Amount]] = {True: set(), False: set()}
    for header, cell in bases.items():
        if isinstance(cell, WithTax):
            found[False].add(figure(cell))
            found[True].add(figure(cell.before_tax))
        elif is_figure(cell) and re.search("単価|単位料金|従量", header):
            is_untaxed = not WITH_TAX.search(header) and (bool(BEFORE_TAX.search(header)) or before_tax)
            found[is_untaxed].add(figure(cell))
    return {
        basis: Adjustment(yen=unit - min(base), holds_subsidy=is_net)
        for basis, base in found.items()
        if len(base) == 1 and (unit := units.get(basis)) is not None
    }


def is_adjustment(header: str) -> bool:
    return bool(re.search("調整(?:額|単価)", header)) and not re.search(
        "[前先翌来]月|前年|差|比|増減|料金", header
    )


def in_column(cells: Mapping[str, object], month: Month) -> Adjustment | None:
    """Return the month's adjustment among a row's cells, which are by their headers."""
    return _the_one(
        {
            _stated(figure(cell), header)
            for header, cell in cells.items()
            if is_figure(cell) and months_in(_plain(header)) <= {month.number}
        }
    )


def adjustment_in_lines(lines: Sequence[Line], month: Month) -> Adjustment | None:
    """Return the month's adjustment, if they give it."""
    found = set()
    for line in lines:
        for text in _plain(line.text).split("。"):
            for match in _ADJUSTMENT.finditer(text):
                named = months_in(text[: match.start(2)].rpartition("円")[2])
                if named == {month.number} or (not named and line.month == month):
                    yen = Decimal(match[2]) + Decimal(match[3] or 0) / 100
                    words = text[: match.start(2)].rpartition("円、")[2][-30:] + text[match.end() :][:20]
                    found.add(_stated(-yen if match[1] else yen, words.partition("、調整")[0]))
    return _the_one(found)


def _the_one(found: set[Adjustment]) -> Adjustment | None:
    """Return the only one, or the only one that is after the subsidy."""
    found = {each for each in found if each.holds_subsidy} or found
    return found.pop() if len(found) == 1 else None


def _stated(yen: Amount, words: str) -> Adjustment:
    """Return a printed adjustment, with what the words beside it say of the subsidy and of tax."""
    said = {sentence.says for sentence in sentences_in(words)}
    return Adjustment(
        yen=yen,
        holds_subsidy=True if said == {Says.HELD} else False if said == {Says.DUE} else None,
        before_tax=False if "税込" in words else True if re.search("税[抜別]", words) else None,
    )


def _plain(text: str) -> str:
    return "".join(narrow(text[:2000]).split())
