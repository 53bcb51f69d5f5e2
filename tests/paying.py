"""Files of payments, as the tests write them."""

from pathlib import Path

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


def debits(day, *records, name="debits.txt"):
    """全銀's results of debits. Each record is a customer, an amount, and whether it bounced."""
    lines = [f"1910{1:010}{'':40}{day:%m%d}0001{'':15}001{'':15}1{1:07}".ljust(120)]
    for customer, yen, bounced in records:
        lines.append(
            f"20001{'':15}001{'':15}{'':4}1{1:07}{'':30}{yen:010}0{customer:0>20}{bounced:d}".ljust(120)
        )
    sums = ([yen for _, yen, bounced in records if bounced in wanted] for wanted in ((0, 1), (0,), (1,)))
    lines += [("8" + "".join(f"{len(own):06}{sum(own):012}" for own in sums)).ljust(120), "9".ljust(120)]
    Path(name).write_bytes("\r\n".join(lines).encode("cp932"))
    return name
