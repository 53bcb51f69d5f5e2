"""Tells subtotals and footnotes from damaged records. In doubt a row is a damaged record."""

import re
from collections.abc import Mapping, Sequence
from typing import Literal

from reconcile.core.text import is_unit, name_key, narrow
from reconcile.intake.formats.cells import Row, cell_text, is_blank
from reconcile.intake.tables.schema import Schema

NonRecord = Literal["header", "subtotal", "total", "note"]

PLAIN_TOTALS = frozenset({"計", "小計", "合計", "総計", "総合計"})
_MOST_CELLS_IN_A_NOTE = 4
_COUNTED = r"(?:金額|額|行|欄)?:?(?:[0-9,]+件)?\**"
_GRAND_TOTAL = re.compile(rf"[*■●◆]*(?:総?合計|総計|(?:grand)?total){_COUNTED}")
_SUBTOTAL = re.compile(rf"(?:.*(?:小計|合計|中計|累計|集計|total)|[*■●◆]*計){_COUNTED}")
_NOTE = re.compile(
    r"[※*■●◆#【<(]|注|備考|以[上下]|出力|作成|印刷|発行|単位|件数|全\d|ページ|頁|notes?\b|page\b|source\b|end\b|-+$|=+$",
    re.IGNORECASE,
)
_PAGE = re.compile(r"-? ?\d+ ?(?:/ ?\d+ ?)?(?:ページ|頁)|\d+ ?/ ?\d+|- ?\d+ ?-|[0-9,]+ ?件")
_UNDER_A_HEADER = re.compile(r"[(\[]\D*[23]?[)\]]|[-=─]+")
_ID_LIKE = re.compile(r"[A-Za-z\-_]*[0-9][0-9A-Za-z\-_ ]*")


def _shape(row: Row) -> list[str]:
    """Page numbers and dates change from one title to the next."""
    return [re.sub(r"\d+", "0", cell_text(cell).strip()) for cell in row if not is_blank(cell)]


class Sorter:
    def __init__(
        self, schema: Schema, columns: Mapping[str, int], titles: Sequence[Row], header: Sequence[Row]
    ) -> None:
        self._by_column = {index: schema.by_key[key] for key, index in columns.items()}
        self._titles = [_shape(row) for row in titles]
        self._header = [_shape(row) for row in header]
        self._first = min(next((i for i, cell in enumerate(row) if not is_blank(cell)), 0) for row in header)

    def kind(self, row: Row, values: Mapping[str, object]) -> NonRecord | None:
        """`values` are those of the row's cells that could be read."""
        filled = {index: cell for index, cell in enumerate(row) if not is_blank(cell)}
        texts = {index: narrow(cell).strip() for index, cell in filled.items() if isinstance(cell, str)}
        read = [column for column in self._by_column.values() if values.get(column.key) is not None]
        dated = any(column.is_date and column.key != "billing_month" for column in read)
        figures = dated + sum(column.is_number for column in read)
        only_units = all(is_unit(text) or _UNDER_A_HEADER.fullmatch(text) for text in texts.values())
        if not figures and (_shape(row) in self._header or (only_units and len(texts) == len(filled))):
            return "header"
        if total := self._total(texts, values, dated):
            return total
        is_title = (
            not (dated and figures > 1)
            and len(filled) in map(len, self._titles)
            and _shape(row) in self._titles
        )
        if is_title or not self._by_column.keys() & filled.keys():
            return "note"
        first = min(filled)
        text = texts.get(first, "")
        if (
            figures > 1
            or len(filled) > _MOST_CELLS_IN_A_NOTE
            or values.get("tariff") not in (None, filled[first])
        ):
            return None
        is_heading = len(filled) == 1 and first <= self._first and text and not _ID_LIKE.fullmatch(text)
        return "note" if is_heading or _NOTE.match(text) or _PAGE.fullmatch(text) else None

    def _total(self, texts: Mapping[int, str], values: Mapping[str, object], dated: bool) -> NonRecord | None:
        """The more a row looks like a record, the plainer its label has to be."""
        has_id = bool(_ID_LIKE.fullmatch(str(values.get("customer_id") or "")))
        words = [text for text in texts.values() if not re.fullmatch(r"[\d\W円m件]+", text)]
        for index, text in texts.items():
            label = name_key(text[:100])
            if has_id and (dated or (index not in self._by_column and index > self._first)):
                continue  # A customer's own row, whatever its name or remark.
            if (dated or (has_id and values.get("tariff"))) and label not in PLAIN_TOTALS:
                continue
            if _GRAND_TOTAL.fullmatch(label):
                return "subtotal" if has_id else "total"
            # 山田時計 is a customer, and 北地区計 is not.
            if _SUBTOTAL.fullmatch(label) or (label.endswith("計") and not has_id and len(words) == 1):
                return "subtotal"
        return None
