"""三菱UFJ's BizSTATION 全明細, which has no header: a digit at the start of each row says what it is."""

from collections.abc import Iterator

from reconcile.core.messages import Message, msg
from reconcile.intake.formats.cells import Row, cell_text, is_empty

_HEADER: Row = ["レコード区分", "取引日", "詳細1", "詳細2", "支払金額", "入金金額", "取引後残高"]


def is_bizstation(head: list[Row]) -> bool:
    return bool(head) and len(head[0]) > 9 and (cell_text(head[0][0]), head[0][9]) == ("1", "全明細")


def with_header(rows: Iterator[Row], file: str, faults: list[Message]) -> Iterator[Row]:
    """Yield its rows as a plain table, each in its own place. A file that is cut short gets a fault."""
    mark = ""
    for row in rows:
        if not is_empty(row):
            mark = cell_text(row[0])
        if is_empty(row) or mark == "8":
            yield []
        elif mark == "1":
            yield list(_HEADER)
        elif mark == "9":
            yield ["合計", "", "", "", *row[4:6]]
        else:
            yield row
    if mark != "9":
        faults.append(msg("payfile.no-trailer", file=file, row="1"))
