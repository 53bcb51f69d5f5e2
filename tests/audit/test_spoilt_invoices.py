"""More errors in an export's columns of money never give a better verdict. All bills are invented."""

from random import Random

import pytest

from tests.months import price, row

# Each with the way that it counts.
ITEMS = {"リース料": 1, "器具割賦金": 1, "手数料": 1, "返金額": -1, "値引": -1, "ポイント利用": -1}
FORMS = ("gas and total", "tax apart", "total alone", "debit", "receipt", "total and receipt")
BILLS = 6


def flagged(result):
    return {at for at, bill in enumerate(result) if bill.status != "ok" or bill.payment in ("short", "over")}


def right_export(random, form):
    """Return its rows, the column to spoil, and what each item adds to each row."""
    headers = random.sample(sorted(ITEMS), random.randint(1, 3))
    has_arrears = form in FORMS[:3] and random.random() < 0.5
    rows, added = [], []
    for number in range(BILLS):
        usage = random.randint(25, 300)
        gas, shown = price(usage), {header: random.randrange(110, 1200, 110) for header in headers}
        counts = {header: ITEMS[header] * yen for header, yen in shown.items()}
        if has_arrears:
            shown |= {"前月残高": 5000 + number, "入金額": 3000 + number}
            counts |= {"前月残高": 5000 + number, "入金額": -3000 - number}
        bill, asked = row(11, usage, f"c{number}") | shown, gas + sum(counts.values())
        if form == "tax apart":
            bill |= {"ガス料金": gas - gas // 11, "消費税": gas // 11}
            counts["消費税"] = gas // 11
        if form == "total alone":
            del bill["ガス料金"]
        last = {"debit": ["引落額"], "receipt": ["入金額"], "total and receipt": ["請求金額", "入金額"]}
        rows.append(bill | dict.fromkeys(last.get(form, ["請求金額"]), asked))
        added.append(counts)
    return rows, list(rows[0])[-1], added


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("mistake", ["left out", "twice", "wrong way", "a fixed sum"])
def test_each_spoilt_invoice_is_flagged_and_no_other_however_many_are_spoilt_alike(trial, form, mistake):
    random = Random(f"{form} {mistake}")
    rows, column, added = right_export(random, form)
    item, fixed = random.choice(sorted(added[0])), random.choice((1, -1000, 5000))
    assert trial(*rows).summary.clean
    spoilt = set()
    for at in random.sample(range(BILLS), BILLS):
        yen = added[at][item]
        rows[at][column] += {"left out": -yen, "twice": yen, "wrong way": -2 * yen}.get(mistake, fixed)
        spoilt.add(at)
        result = trial(*rows)
        assert flagged(result) == spoilt
        assert not result.summary.clean and not any("plausible" in bill.codes for bill in result)


def flagged_as_each_is_spoilt(trial, random, rows, column, spoil):
    """Spoil the rows one by one, and hold that just the spoilt ones are unproved."""
    assert trial(*rows).summary.clean
    spoilt = set()
    for at in random.sample(range(BILLS), BILLS):
        rows[at][column] = spoil(rows[at][column])
        spoilt.add(at)
        result = trial(*rows)
        assert flagged(result) == spoilt
        assert not result.summary.clean


@pytest.mark.parametrize("column", ["請求金額", "引落額", "入金額"])
@pytest.mark.parametrize("times", [2, 3])
def test_equal_bills_that_are_spoilt_alike_do_not_clear_each_other(trial, column, times):
    random = Random(f"{column} {times}")
    usages = random.sample(range(25, 300), BILLS // times) * times
    rows = [row(11, usage, f"c{n}", **{column: price(usage)}) for n, usage in enumerate(usages)]
    flagged_as_each_is_spoilt(trial, random, rows, column, lambda yen: times * yen)


@pytest.mark.parametrize("column", ["通帳", "銀行"])
@pytest.mark.parametrize("has_total", [False, True])
@pytest.mark.parametrize("mistake", ["a fixed sum", "twice", "any sum"])
def test_a_column_like_the_bills_is_asked_about_however_many_rows_differ(trial, column, has_total, mistake):
    random = Random(f"{column} {has_total} {mistake}")
    columns = ["請求金額", column] if has_total else [column]
    usages = random.sample(range(25, 300), BILLS)
    rows = [row(11, usage, f"c{usage}", **dict.fromkeys(columns, price(usage))) for usage in usages]

    def spoil(yen):
        return yen + {"a fixed sum": 500_000, "twice": yen}.get(mistake, random.randint(1, 3000))

    flagged_as_each_is_spoilt(trial, random, rows, column, spoil)


@pytest.mark.parametrize("header", ["甲", "調整金"])
@pytest.mark.parametrize("has_gas_charge", [True, False])
def test_no_number_of_invoices_makes_an_unknown_column_an_item(trial, header, has_gas_charge):
    rows = [row(11, 30 + n, f"c{n}", **{header: 330}, 請求金額=price(30 + n)) for n in range(BILLS)]
    for bill in () if has_gas_charge else rows:
        del bill["ガス料金"]
    for count, bill in enumerate(rows, 1):
        bill["請求金額"] += 330
        assert "ok" not in [result.status for result in trial(*rows)][:count]
