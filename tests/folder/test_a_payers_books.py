"""Three closes of an invented chain of shops, each held to the yen against books that are kept here."""

import re
from collections import Counter
from pathlib import Path

from python_calamine import CalamineWorkbook

from tests.months import TARIFF, day, price, row, slip
from tests.paying import statement
from tests.reviewing import decide
from tests.support import read_csv, sheet_text, write_csv

MONTHS, SHOPS = (10, 11, 12), "12345678"
# Each utility's shops, and its name on the statement. The first debits all its bills as one sum.
UTILITIES = {"青葉ガス": ("1234", "ｱｵﾊﾞｶﾞｽ"), "北山ガス": ("5678", "ｷﾀﾔﾏｶﾞｽ(ｶ")}
# The late charge is for a bill that was paid in time.
LEASES, SETTLEMENTS, LATE = {"2": 3300, "6": 1980}, {("2", 11): -1200}, {("1", 12): 935}
OVER = {("1", 10): 3000, ("2", 10): 1200, ("3", 10): 2200, ("4", 10): 7, ("5", 10): 5500, ("6", 10): -800}
OVER |= {("7", 10): 650, ("8", 10): 900, ("7", 11): 1650, ("2", 12): 2750}
# Shop 8's November bill starts 20 m3 before its October bill ended, and shop 5's is debited twice.
OVERLAP, TWICE = ("8", 11), ("5", 11)
REFUND, BANK, CHARGE = "返金を求める", "普通預金", "水道光熱費"
DECISIONS = {
    10: dict.fromkeys("1235", REFUND) | {"6": "不足分を支払う", "7": "誤りだが精算しない", "8": "照会中"},
    11: dict.fromkeys("578", REFUND),
    12: dict.fromkeys("12", REFUND),
}
# How each claim ends: the month, and the account that clears it.
ENDS = {("1", 10): (11, BANK), ("2", 10): (11, CHARGE), ("3", 10): (11, CHARGE), ("6", 10): (12, BANK)}
ENDS |= dict.fromkeys([("5", 10), ("7", 11), OVERLAP, TWICE], (12, BANK))
WAIVED, QUERIED, UNPAID = {("4", 10), ("7", 10)}, ("8", 10), ("6", 12)


def utility(shop):
    return next(name for name, (shops, _) in UTILITIES.items() if shop in shops)


def used(shop, month):
    return 100 + 37 * int(shop) + 9 * (month - 10)


def charge(*key):
    return price(used(*key) + 20 * (key == OVERLAP)) + OVER.get(key, 0)


def invoice(*key):
    return charge(*key) + LEASES.get(key[0], 0) + SETTLEMENTS.get(key, 0) + LATE.get(key, 0)


def claim(key):
    return invoice(*key) if key == TWICE else charge(*key) - price(used(*key)) + LATE.get(key, 0)


def tax_in(key):
    return 0 if key == TWICE else charge(*key) // 11 - price(used(*key)) // 11 + LATE.get(key, 0) // 11


def export(month):
    rows = []
    for shop in SHOPS:
        usage = used(shop, month) + 20 * ((shop, month) == OVERLAP)
        index = sum(used(shop, earlier) for earlier in range(9, month + 1))
        more = {"ガス会社": utility(shop), "部門": ("和食", "洋食", "カフェ")[int(shop) % 3]}
        if (shop, month) == ("3", 11):
            rows.append(slip(10, -OVER["3", 10], shop, 請求金額=-OVER["3", 10], **more))
        more |= {"前回指針": index - usage, "今回指針": index}
        more |= {"リース料": LEASES.get(shop), "精算額": SETTLEMENTS.get((shop, month))}
        more |= {"前回遅収加算額": LATE.get((shop, month)), "請求金額": invoice(shop, month)}
        rows.append(row(month, usage, shop, OVER.get((shop, month), 0), **more))
    return rows


def debits(month):
    (together, first), (apart, second) = UTILITIES.values()
    lines = [(day(month, 20), first, sum(invoice(shop, month) for shop in together))]
    lines += [(day(month, 24), second, invoice(shop, month)) for shop in apart if (shop, month) != UNPAID]
    if month == 11:
        lines += [(day(11, 26), second, claim(TWICE)), (day(11, 27), first, -OVER["3", 10])]
    return lines


def bank_lines(month):
    letter = sum(claim(key) for key in [("5", 10), ("7", 11), OVERLAP, TWICE])
    refunds = {11: [(day(11, 18), "ﾌﾘｺﾐ ｱｵﾊﾞｶﾞｽ", -3000)], 12: [(day(12, 18), "ﾌﾘｺﾐ ｷﾀﾔﾏｶﾞｽ", -letter)]}
    private = [(day(month, 25), "ｷﾕｳﾖ", 412_345), (day(month, 25), "ｶｸｳﾃﾞﾝﾘﾖｸ", invoice(*UNPAID))]
    return debits(month) + refunds.get(month, []) + private


def claims_at(month):
    states = {}
    for key in [*OVER, *LATE, OVERLAP, TWICE]:
        if key in WAIVED or (key == QUERIED and month == 12):
            states[key] = "waived"
        elif key in ENDS and ENDS[key][0] <= month:
            states[key] = "settled"
        elif key[1] <= month:
            states[key] = "sent" if key[1] < month else "open"
    return states


def corrections(month):
    """Each account's debits less its credits."""
    books = Counter()
    for key in claims_at(month).keys() - WAIVED - {QUERIED}:
        yen, owed = claim(key), "未収入金" if claim(key) > 0 else "未払金"
        against = (
            {"未払金": yen} if key == TWICE else {CHARGE: yen - tax_in(key), "仮払消費税等": tax_in(key)}
        )
        if key[1] == month:
            books[owed] += yen
            books.subtract(against)
        if key in ENDS and ENDS[key][0] == month:
            books[owed] -= yen
            books.update({BANK: yen} if ENDS[key][1] == BANK else against)
    return {account: yen for account, yen in books.items() if yen}


def as_billed(month):
    books = Counter()
    for line in export(month):
        where = line["部門"], line["ガス会社"]
        for yen in filter(None, map(line.get, ("ガス料金", "精算額", "前回遅収加算額"))):
            tax = int(yen / 11)
            books.update(
                {(CHARGE, *where): yen - tax, ("仮払消費税等", *where): tax, ("未払金", *where): -yen}
            )
    return books


def posted(path, *by):
    books = Counter()
    for line in read_csv(path):
        for side, sign in (("借方", 1), ("貸方", -1)):
            account = line[f"{side}勘定科目"]
            books[(account, *map(line.get, by)) if by else account] += sign * int(line[f"{side}金額"])
    return {account: yen for account, yen in books.items() if yen}


def figures(text):
    return [int(yen.replace(",", "")) for yen in re.findall(r"-?\d[\d,]*", text)]


def letters(path):
    texts = {name: sheet_text(path, name) for name in CalamineWorkbook.from_path(path).sheet_names}
    return {
        name.split()[1]: figures(re.search(r"返金をお願いする額（.*?）(.*)", text)[1])
        for name, text in texts.items()
    }


def test_claims_letters_journals_and_balance_agree_at_every_close(cli):
    Path("reconcile.toml").write_text(
        "format = 1\nlang = 'ja'\ntariffs = ['tariffs']\nrole = 'customer'\nwaive_below = 10\n", "utf-8"
    )
    Path("tariffs").mkdir()
    for number, name in enumerate(UTILITIES):
        text = TARIFF.replace("試験ガス", name).replace('"trial"', f'"trial-{number}"')
        Path(f"tariffs/{number}.toml").write_text(text, "utf-8")
    opening = 0
    for month in MONTHS:
        # Each download repeats the month before.
        lines = [line for at in MONTHS if month - 1 <= at <= month for line in bank_lines(at)]
        bank = statement(*sorted(lines), name=f"bank-{month}.csv")
        inputs = write_csv(f"{month}.csv", export(month)), "--payments", bank
        assert cli("close", *inputs).status == 1
        decide(f"{month}_照合結果.xlsx", DECISIONS[month])
        closed = cli("close", *inputs)
        assert closed.status == 0, closed.out + closed.err

        states = claims_at(month)
        cli("claims", "--csv", "claims.csv")
        listed = [(c["customer_id"], int(c["amount"]), c["state"]) for c in read_csv("claims.csv")]
        assert sorted(listed) == sorted((key[0], claim(key), state) for key, state in states.items())

        papers, asked = Path(f"{month}_照合結果_書類"), {}
        for key, state in states.items():
            if state in ("open", "sent") and claim(key) > 0 and key != QUERIED:
                yen, tax = asked.get(utility(key[0]), (0, 0))
                asked[utility(key[0])] = [yen + claim(key), tax + tax_in(key)]
        assert letters(papers / "返金依頼書.xlsx") == asked
        assert posted(papers / "仕訳.csv") == corrections(month)
        assert posted(papers / "月次仕訳.csv", "部門", "取引先") == as_billed(month)

        billed = sum(invoice(shop, month) for shop in SHOPS)
        adjusted = claim(TWICE) - OVER["3", 10] if month == 11 else 0
        paid = sum(yen for *_, yen in debits(month))
        closing = opening + billed + adjusted - paid
        assert figures(re.search("前月残高.*", closed.out)[0]) == [opening, billed, adjusted, -paid, closing]
        opening = closing

        if month < 12:
            assert cli("claims", "all", "--mark", "sent", "--on", day(month + 1, 2)).status == 0
        if month == 11:
            query = next(c for c in read_csv("claims.csv") if int(c["amount"]) == claim(QUERIED))
            cli("claims", query["number"], "--mark", "waived", "--on", day(12, 5))
            cli("claims", "6", "--mark", "settled", "--on", day(12, 8))
    assert opening == invoice(*UNPAID)
    assert cli("verify").status == 0
