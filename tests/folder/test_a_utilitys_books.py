"""Three months of an invented utility, closed in one folder and held against books that are kept here."""

import re
from collections import Counter
from datetime import timedelta
from pathlib import Path

from tests.months import day
from tests.reviewing import decide
from tests.support import read_csv, sheet_rows, sheet_text, tariff_text, write_csv

# Customers from 25 have the contract with interest, from 28 pay by debit, and from 35 are read on the 25th.
CUSTOMERS, DEBITED = range(1, 41), range(28, 35)
CONTRACT = {n: "家庭" if n < 25 else "業務" for n in CUSTOMERS}
READ = {n: 6 if n < 35 else 25 for n in CUSTOMERS}
TERMS = {"家庭": (858, 22850, "late_percent = 3"), "業務": (2200, 18025, "interest_percent_per_day = 0.0274")}
WRONG = {(n, 10): yen for n, yen in {15: 500, 16: -300, 17: 700, 18: 120, 19: 410, 22: 3, 23: 650}.items()}
WRONG[24, 12] = 333
DECIDED = dict.fromkeys((2, 3, 11, 12, 15, 17, 23, 24, 26), "Refund") | {19: "Queried"}
DECIDED |= dict.fromkeys((1, 10, 16), "Bill the rest") | {18: "Wrong, but waived"}
MARKS = {11: [(23, "sent"), (3, "settled"), (19, "refund")], 12: [(19, "waived")]}


def right(n, month):
    basic, sen, _ = TERMS[CONTRACT[n]]
    return basic + sen * (n + 2 * month) // 100


def due(n, month):
    last = day(month, READ[n]) + timedelta(20)
    return last + timedelta({5: 2, 6: 1}.get(last.weekday(), 0))


def late(n, month, days=0):
    total = right(n, month)
    return total * 3 // 100 if n < 25 else (total - total // 11) * days * 274 // 10**6


# 9, 25 and 28 are charged rightly, 10 not at all, 11 though paid in time, and 12 a second time.
CARRIED = {(9, 11): late(9, 10), (25, 11): late(25, 10, 4), (28, 12): late(28, 10, 14), (1, 11): late(1, 10)}
CARRIED |= {(11, 12): late(11, 11), (12, 12): late(12, 11)}


def bill(n, month, kind="通常", gas=None, **changes):
    gas = gas or right(n, month) + WRONG.get((n, month), 0)
    items = {"前回遅収加算額": CARRIED.get((n, month), 0), "精算額": 300 * ((n, month) == (16, 11))}
    arrears = sum(right(n, m) for m in range(10, month) if n == 14)
    items |= {"リース料": 330 * (n % 10 == 0), "前月残高": arrears}
    row = {"お客さま番号": f"C{n}", "契約種別": CONTRACT[n], "伝票区分": kind, "使用量": n + 2 * month}
    row |= {"前回検針日": day(month - 1, READ[n]), "今回検針日": day(month, READ[n]), "ガス料金": gas}
    return row | items | {"請求合計額": gas + sum(items.values())} | changes


def asked(n, month):
    return bill(n, month)["請求合計額"] - bill(n, month)["前月残高"]


def receipts(n, month):
    yen, usual = asked(n, month), day(month, 20) if n < 35 else day(month + 1, 10)
    return {
        (1, 10): [(usual, yen - 1000), (day(11, 5), 1000)],
        (2, 10): [(usual, yen + 500), (day(11, 12), -500)],
        (3, 10): [(usual, yen), (day(10, 21), yen)],
        (4, 10): [(usual, 2000), (day(10, 22), yen - 2000)],
        **{(payer, 10): [(day(10, 30), yen)] for payer in (9, 10, 25)},
        (28, 10): [(day(11, 9), yen)],
        (12, 11): [(day(11, 30), yen + late(12, 11))],
        **{(payer, 11): [(usual, yen - WRONG[payer, 10])] for payer in (15, 17)},
        (26, 11): [(usual, yen), (day(12, 2), yen)],
    }.get((n, month), [] if n == 14 or n in DEBITED else [(usual, yen)])


def write_month(month):
    """Returns the yen that came in for the bills of these books."""
    rows = [bill(n, month) for n in CUSTOMERS]
    if month == 11:
        rows += [bill(15, 10, "訂正", -500, 使用量=0), bill(17, 10, "取消", -asked(17, 10), 使用量=-37)]
        rows += [bill(17, 10, "再請求", right(17, 10))]
    write_csv(f"{month}.csv", rows)
    came = [(n, m, at, yen) for n in CUSTOMERS for m in (10, 11, 12) for at, yen in receipts(n, m)]
    came = [line for line in came if line[2].month == month]
    keys = ("お客さま番号", "請求年月", "入金日", "入金額")
    lines = [("X6" if (n, m) == (6, 10) else f"C{n}", f"2026{m}", at, yen) for n, m, at, yen in came]
    lines += [("X99", "202610", day(10, 15), 4321)] * (month == 10)
    write_csv(f"receipts-{month}.csv", [dict(zip(keys, line, strict=True)) for line in lines])
    debits = [(n, asked(n, month), int((n, month) == (28, 10))) for n in DEBITED]
    groups = [[yen for _, yen, code in debits if code in codes] for codes in ((0, 1), (0,), (1,))]
    records = [f"1910{1:010}{'GAS':40}{due(28, month):%m%d}0001{'':15}001{'':15}1{1:07}"]
    records += [f"20001{'':15}001{'':19}1{n:07}{'':30}{yen:010}0C{n:<19}{code}" for n, yen, code in debits]
    records += ["8" + "".join(f"{len(group):06}{sum(group):012}" for group in groups), "9"]
    Path(f"debits-{month}.txt").write_bytes("".join(f"{record:120}\r\n" for record in records).encode())
    return sum(line[3] for line in came if line[3] > 0) + sum(groups[1])


TAX = {n: (right(n, m) + yen) // 11 - right(n, m) // 11 for (n, m), yen in WRONG.items()}
# Customer, refund, tax (None for a payment's); the months when it is found, entered and ended; and how.
ITEMS = [
    *((n, WRONG[n, 10], TAX[n], 10, 10, 11, "bill") for n in (15, 16, 17)),
    *((n, WRONG[n, 10], TAX[n], 10, 0, 10, "waived") for n in (18, 22)),
    (19, 410, TAX[19], 10, 11, 12, "waived"),
    *((n, WRONG[n, m], TAX[n], m, m, 99, "") for n, m in ((23, 10), (24, 12))),
    (1, -1000, None, 10, 0, 11, "receipt"),
    *((n, yen, None, 10, 10, 11, "bank") for n, yen in ((2, 500), (3, right(3, 10)))),
    (26, right(26, 11), None, 12, 12, 99, ""),
    (10, -late(10, 10), -(late(10, 10) // 11), 11, 11, 99, ""),
    *((n, late(n, 11), late(n, 11) // 11, 12, 12, 99, "") for n in (11, 12)),
]


def corrections(month):
    """Debits less credits, by account."""
    net = Counter()
    for _, yen, tax, _, entered, ended, how in ITEMS:
        owed = "未払金" if yen > 0 else "売掛金"
        entry = {"売掛金": yen} if tax is None else {"売上高": yen - tax, "仮受消費税等": tax}
        if entered == month:
            net.update(entry | {owed: -yen})
        if entered and ended == month:
            net.subtract(({"普通預金": yen} if how == "bank" else entry) | {owed: -yen})
    return net


def sales(month):
    taxed = [bill(n, month)["ガス料金"] for n in CUSTOMERS]
    taxed += [yen for (n, m), yen in CARRIED.items() if m == month and n < 25]
    taxed += [300, -500, -asked(17, 10), right(17, 10), late(12, 11)] * (month == 11)
    interest = sum(yen for (n, m), yen in CARRIED.items() if m == month and n >= 25)
    tax = sum(yen // 11 if yen > 0 else -(-yen // 11) for yen in taxed)
    return Counter(売掛金=sum(taxed) + interest, 売上高=tax - sum(taxed), 仮受消費税等=-tax, 雑収入=-interest)


def posted(path):
    net = Counter()
    for _, _, debit, debited, credit, credited, *_ in (line.values() for line in read_csv(path)):
        net[debit] += int(debited)
        net[credit] -= int(credited)
    return net


def test_three_closes_agree_with_separate_books(office, cli):
    for at, (name, (basic, sen, rule)) in enumerate(TERMS.items()):
        rates, payment = f"{{ basic = {basic}, unit = {sen / 100} }}", f"[payment]\ndays = 20\n{rule}"
        text = tariff_text(rates, payment, id=f'"t{at}"', name=f'"{name}"')
        (office / "tariffs" / f"{at}.toml").write_text(text, encoding="utf-8")
    opening = 0
    for month in (10, 11, 12):
        paid, end = write_month(month), day(month + 1, 1) - timedelta(1)
        for n, mark in MARKS.get(month, ()):
            assert cli("claims", f"C{n}", "--mark", mark, "--on", day(month, 10)).status == 0
        words = f"{month}.csv --role utility --waive-below 10 --lang ja -o {month}.xlsx".split()
        words += ["--payments", f"receipts-{month}.csv", "--payments", f"debits-{month}.txt"]
        assert cli("close", *words).status == 1
        answers = {f"C{n}": word for n, word in DECIDED.items()}
        decide(f"{month}.xlsx", answers | {"X6": (None, "C6"), "X99": "Accepted"})
        assert cli("close", *words).status == 0

        cli("claims", "--csv", "claims.csv")
        listed = [(row["customer_id"], int(row["amount"]), row["state"]) for row in read_csv("claims.csv")]
        items = []
        for n, yen, _, found, _, ended, how in ITEMS:
            state = "sent" if n == 23 and month > 10 else "open"
            state = state if month < ended else how if how == "waived" else "settled"
            items += [(f"C{n}", yen, state)] * (found <= month)
        assert sorted(listed) == sorted(items)
        papers = Path(f"{month}_書類")
        notices = sheet_text(papers / "お客さまへのお知らせ.xlsx", "お客さまへのお知らせ")
        ways = "(ご返金|追加でご請求|お支払いの残っている)(?:する)?額(?:（過入金）)?"
        told = re.findall(rf"お客さま番号\s(C\d+).*?{ways} ([\d,]+) 円", notices, re.S)
        told = [(who, int(yen.replace(",", "")) * (1 if way == "ご返金" else -1)) for who, way, yen in told]
        # Nobody is promised an amount that is still queried.
        owed = [each for each in items if (each[0], month) != ("C19", 10)]
        assert sorted(told) == sorted((who, yen) for who, yen, state in owed if state in ("open", "sent"))
        assert posted(papers / "仕訳.csv") == corrections(month)
        assert posted(papers / "月次仕訳.csv") == sales(month)

        left = [(14, m, asked(14, m)) for m in range(10, month + 1)]
        left += [(n, month, asked(n, month)) for n in CUSTOMERS if n >= 35]
        left += [(1, 10, 1000), (28, 10, asked(28, 10))] * (month == 10)
        ages = Counter()
        for n, m, yen in left:
            ages[max(0, ((end - due(n, m)).days + 29) // 30)] += yen
        billed = sum(asked(n, month) for n in CUSTOMERS)
        adjusted = {10: 500 + right(3, 10), 11: late(12, 11) - 500 - 700, 12: right(26, 11)}[month]
        rows = [[cell for cell in row if cell != ""] for row in sheet_rows(f"{month}.xlsx", "概要")]
        table = rows[[row[:1] for row in rows].index(["前月残高"]) :][:5]
        assert [row[1] for row in table] == [opening, billed, adjusted, -paid, ages.total()]
        assert [sum(row[4:]) for row in table] == [ages[band] for band in range(5)]
        opening = ages.total()
    assert cli("verify").status == 0
