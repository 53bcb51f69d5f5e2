"""Tells subtotals and footnotes from damaged records. In doubt a row is a damaged record."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Literal

from reconcile.core.exact import Amount
from reconcile.core.text import header_key, is_unit, name_key, narrow
from reconcile.intake.formats.cells import Row, cell_text, is_blank
from reconcile.intake.tables.dates import month_number
from reconcile.intake.tables.figures import (
    ID_LIKE,
    LEAST_AMOUNT,
    figures_of,
    is_figure,
    is_label,
    may_be_listed,
)
from reconcile.intake.tables.schema import Schema
from reconcile.intake.tables.values import is_nothing

# No row is read as the last three: those are another month's bill, or list an invoice again.
NonRecord = Literal[
    "header", "subtotal", "total", "note", "no-bill", "declared", "closed", "later", "documented"
]

# The columns that say whose a row is.
IDENTITY = ("customer_id", "supply_point", "site_code", "site", "customer_name")
PLAIN_TOTALS = frozenset({"計", "小計", "合計", "総計", "総合計"})
_MOST_CELLS_IN_A_NOTE = 4
_LONGEST_VALUE = 10
_COUNTED = r"(?:金額|額|行|欄)?:?(?:[0-9,]+件)?\**"
_GRAND_TOTAL = re.compile(rf"[*■●◆]*(?:総?合計|総計|(?:grand)?total){_COUNTED}")
_SUBTOTAL = re.compile(
    rf"(?:.*(?:小計|合計|中計|累計|集計|total)|[*■●◆]*(?:.*(?:[0-9]月分?|年度?|年間|[上下半]期)|月|頁|ページ)?計){_COUNTED}"
)
# Words of their own, with which the names of firms end.
_NO_SUM = re.compile(r".*(?:設計|会計|時計|統計|主計|家計)")
_STATISTIC = re.compile(
    r"(?:月|年間?)?平均値?|前年度?(?:同[月期])?(?:実績|[比差])?|前月[比差]|予算額?|最[大小]値?"
)
_NOTE = re.compile(
    r"[※*■●◆#【<(]|注|備考|以[上下]|出力|作成|印刷|発行|単位|件数|全\d|ページ|頁|notes?\b|page\b|source\b|end\b|-+$|=+$",
    re.IGNORECASE,
)
_REMARKS = re.compile(r"備考|摘要|メモ|注記|特記|コメント|note|remark|comment|memo", re.IGNORECASE)
_PAGE = re.compile(r"-? ?\d+ ?(?:/ ?\d+ ?)?(?:ページ|頁)|\d+ ?/ ?\d+|- ?\d+ ?-|[0-9,]+ ?件")
_NO_WORD = re.compile(r"[\d\W円m件年月分]*")
_UNDER_A_HEADER = re.compile(r"[(\[]\D*[23]?[)\]]|[-=─]+")


def _shape(row: Row) -> list[str]:
    """Return a row's words without their digits, since pages and dates change from title to title."""
    return [re.sub(r"\d+", "0", cell_text(cell).strip()) for cell in row if not is_blank(cell)]


def is_total_label(cell: object) -> bool:
    label = name_key(cell[:100]) if isinstance(cell, str) else ""
    return bool(_GRAND_TOTAL.fullmatch(label) or _SUBTOTAL.fullmatch(label))


class RowSorter:
    def __init__(
        self,
        schema: Schema,
        columns: Mapping[str, int],
        names: Sequence[str],
        titles: Sequence[Row],
        header: Sequence[Row],
    ) -> None:
        self._schema, self._columns, self._names = schema, columns, names
        self._by_column = {index: schema.by_key[key] for key, index in columns.items()}
        self.day_keys = [c.key for c in self._by_column.values() if c.is_date and c.key != "billing_month"]
        self._number_keys = [column.key for column in self._by_column.values() if column.is_number]
        self._titles = [_shape(row) for row in titles if not figures_of(row).may_be_record]
        self._header = [_placed(row) for row in header]
        firsts = (next((i for i, cell in enumerate(row) if not is_blank(cell)), 0) for row in header)
        self._first = min(firsts, default=0)

    def repeats_header(self, row: Row) -> bool:
        return _placed(row) in self._header

    def plain_records(self, columns: Mapping[str, Sequence[object]], among: Iterable[int]) -> set[int]:
        """Return the rows with a customer's number, a day and an amount: records, whatever else they hold."""
        if "customer_id" not in columns or "total" not in columns:
            return set()
        ids, totals = columns["customer_id"], columns["total"]
        billed = [at for at in among if totals[at] and ID_LIKE.fullmatch(str(ids[at] or ""))]
        return {at for days in map(columns.__getitem__, self.day_keys) for at in billed if days[at]}

    def kind(self, row: Row, values: Mapping[str, object]) -> NonRecord | None:
        """Return None for a record. `values` are those of the row's cells that could be read."""
        filled = {index: cell for index, cell in enumerate(row) if not isinstance(cell, str) or cell.strip()}
        texts = {index: narrow(cell).strip() for index, cell in filled.items() if isinstance(cell, str)}
        dated = any(values.get(key) is not None for key in self.day_keys)
        figures = dated + sum([values.get(key) is not None for key in self._number_keys])
        if not figures and (self.repeats_header(row) or (len(texts) == len(filled) and _only_units(texts))):
            return "header"
        if total := self._total(texts, values, dated):
            return total
        if not dated and len(words := _words(texts)) == 1 and _STATISTIC.fullmatch(name_key(words[0][:100])):
            return None if _has_id(values) else "note"
        if self._is_note(row, filled, texts, values, figures):
            return "note"
        return "no-bill" if self._is_month_without_bill(row, values) else None

    def _is_note(
        self,
        row: Row,
        filled: Mapping[int, object],
        texts: Mapping[int, str],
        values: Mapping[str, object],
        figures: int,
    ) -> bool:
        is_title = len(filled) in map(len, self._titles) and _shape(row) in self._titles
        stands_apart = is_title or self._by_column.keys().isdisjoint(filled)
        if not stands_apart and (figures > 1 or len(filled) > _MOST_CELLS_IN_A_NOTE):
            return False
        unexplained = figures_of(row)
        if unexplained.may_be_record or (self._schema.name == "contracts" and may_be_listed(row)):
            return False
        if values.get("total") in unexplained.numbers:
            return False
        if stands_apart:
            return True
        first = min(filled)
        text = texts.get(first, "")
        if is_label(text) or (len(filled) > 1 and header_key(text[:100]) in self._schema.by_header):
            return True
        if values.get("tariff") not in (None, filled[first]):
            return False
        is_heading = len(filled) == 1 and first <= self._first and text and not ID_LIKE.fullmatch(text)
        return bool(is_heading or _NOTE.match(text) or _PAGE.fullmatch(text))

    def _is_month_without_bill(self, row: Row, values: Mapping[str, object]) -> bool:
        """Return whether it only keeps a month's place in a ledger. A dated bill of 0 yen is a bill."""

        def cells(keys: Collection[str]) -> list[object]:
            return [row[at] for key, at in self._columns.items() if key in keys and at < len(row)]

        if "total" not in self._columns or self._schema.name != "export":
            return False
        own = [key for key in ("total", "usage", "basic", "volumetric", "tax") if key in self._number_keys]
        if any(values.get(key) for key in own) or values.get("current_index") not in (
            None,
            values.get("previous_index"),
        ):
            return False
        if not all(is_nothing(cell) or cell_text(cell).strip("¥\\円 ") == "0" for cell in cells(own)):
            return False
        if self._holds_a_loose_bill(row):
            return False
        days = cells(self.day_keys)
        if not all(map(is_nothing, days)):
            return False
        if not all(map(is_blank, days)):
            return True
        if self.day_keys:
            return values.get("total") is None and not all(map(is_blank, cells(["total"])))
        has_month = "billing_month" not in self._columns or values.get("billing_month")
        if not has_month and not any(map(month_number, cells(["billing_month"]))):
            return False
        return values.get("total") is None or values.get("usage") is None

    def _holds_a_loose_bill(self, row: Row) -> bool:
        """Return whether a bill may have slipped into a remark, a cell of text, or out of the table."""
        names = {self._columns.get(key) for key in IDENTITY}
        loose = [
            cell
            for at, cell in enumerate(row)
            if not any(self._names[at : at + 1])
            or _REMARKS.search(self._names[at])
            or (isinstance(cell, str) and len(cell) > _LONGEST_VALUE)
            or not (at in names or is_figure(cell))
        ]
        # Together, since a date in one cell may go with a number in another.
        figures = [figures_of(loose), *(figures_of([cell]) for cell in loose)]
        return any(found.may_be_record or found.total >= LEAST_AMOUNT for found in figures)

    def _total(self, texts: Mapping[int, str], values: Mapping[str, object], dated: bool) -> NonRecord | None:
        """Return the total that a label names. The more a row is like a record, the plainer that must be."""
        for index, text in texts.items():
            may_be_label = "計" in text or "t" in text.casefold()
            if not (may_be_label and is_total_label(label := name_key(text[:100]))):
                continue
            has_id = _has_id(values)
            is_named = any(values.get(key) not in (None, text) for key in IDENTITY)
            is_remark = index not in self._by_column and index > self._first
            is_late = dated or values.get("billing_month") or index > self._columns.get("total", index)
            if (has_id and (dated or is_remark)) or (is_named and is_remark and is_late):
                continue  # A customer's own row, whatever its name or remark.
            if (dated or (has_id and values.get("tariff"))) and label not in PLAIN_TOTALS:
                continue
            is_part = has_id or is_named
            return "total" if _GRAND_TOTAL.fullmatch(label) and not is_part else "subtotal"
        return None

    def may_be_sum(self, row: Row, values: Mapping[str, object]) -> bool:
        """Return whether it has no label, or one such as 北地区計, and so is a total if it adds up."""
        if any(values.get(key) for key in (*self.day_keys, "tariff")) or _has_id(values):
            return False
        words = _words({at: narrow(cell) for at, cell in enumerate(row) if isinstance(cell, str)})
        if any(words):
            return len(words) == 1 and words[0].endswith("計") and not _NO_SUM.fullmatch(words[0])
        return not any(values.get(key) for key in ("billing_month", *IDENTITY))


def _placed(row: Row) -> dict[int, str]:
    return {at: cell_text(cell).strip() for at, cell in enumerate(row) if not is_blank(cell)}


def _only_units(texts: Mapping[int, str]) -> bool:
    return all(is_unit(text) or _UNDER_A_HEADER.fullmatch(text) for text in texts.values())


def _has_id(values: Mapping[str, object]) -> bool:
    return any(ID_LIKE.fullmatch(str(values.get(key) or "")) for key in ("customer_id", "site_code"))


def _words(texts: Mapping[int, str]) -> list[str]:
    return [text for text in texts.values() if not _NO_WORD.fullmatch(text)]


class RunningTotal:
    """A table's amounts so far, and where its totals stood."""

    def __init__(self) -> None:
        self.amount: Amount = 0
        self.bills = 0
        self._starts: dict[Amount, int] = {0: 0}

    def add(self, amounts: Sequence[Amount | None]) -> None:
        self.amount += sum(filter(None, amounts))
        self.bills += len(amounts)

    def mark(self) -> None:
        self._starts[self.amount] = self.bills

    def covered_by(self, stated: Amount) -> int:
        """Return how many bills, back to the top or to an earlier total, add up to it."""
        return self.bills - self._starts.get(self.amount - stated, self.bills) if stated else 0
