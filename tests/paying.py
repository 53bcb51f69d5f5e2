"""Files of payments, as the tests write them."""

from tests.support import write_csv


def receipts(*lines, name="receipts.csv"):
    """Each line is a day and an amount, and then as far as it goes a customer, a month and an invoice."""
    keys = ("入金日", "入金額", "お客さま番号", "請求年月", "請求書番号")
    return write_csv(name, [dict(zip(keys, line, strict=False)) for line in lines])


def statement(*lines, name="bank.csv"):
    """Each line is a day, a payee and what was withdrawn. A deposit is negative."""
    rows = [
        {"日付": at, "摘要": who, "お引出し": max(yen, 0) or "", "お預入れ": max(-yen, 0) or ""}
        for at, who, yen in lines
    ]
    return write_csv(name, rows)
