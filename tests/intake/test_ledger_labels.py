"""A ledger's totals, odd names and odd labels. The stores and their bills are invented."""

import pytest

import reconcile
from tests.intake.books import book, due, write_tariff

TITLE, GAS = ["2026年度"], "試験ガス"
MONTHS, USED = ["8月", "9月", "10月", "11月"], [300, 310, 350, 330]
BILLED = list(map(due, USED))
HEAD = ["店舗名", "ガス会社", "項目"]


def check(sheets, **options):
    return reconcile.check(book(sheets), tariffs=write_tariff(), **options)


def ledger(*items, more=(), title=TITLE, months=MONTHS):
    return [title, [*HEAD, *months, *more], *(["一号店", GAS, *item] for item in items)]


@pytest.mark.parametrize("name", ["水道局", "日比谷", "電気通信大学", "計量検定室"])
@pytest.mark.parametrize("at", [0, 2])
def test_a_site_across_keeps_its_bills_whatever_its_name(name, at):
    sites = ["一号店", "二号店", "電気", "前年同月", "合計"]
    sites.insert(at, name)
    pairs = {name: (300, due(300) + 1000), "合計": (900, 3 * due(300) + 1000), "電気": (9000, 250_000)}
    rows = [
        TITLE,
        ["月", *(cell for site in sites for cell in (site, ""))],
        ["", *["使用量", "金額"] * len(sites)],
        ["10月", *(cell for site in sites for cell in pairs.get(site, (300, due(300))))],
    ]
    found = {line.customer_id: line.billed_total - due(300) for line in check(rows, tariff="trial")}
    assert found == {"一号店": 0, "二号店": 0, name: 1000}


def totalled(over):
    whole, usage = sum(BILLED) + over, ["使用量", *USED]
    for label in ("合計", "年間", "2026年度計", "合計(円)"):
        yield ledger([*usage, sum(USED)], ["請求額", *BILLED, whole], more=[label])
    halves = [sum(BILLED[:2]), sum(BILLED[2:]) + over, sum(BILLED), 250_000, 66_000]
    yield ledger(usage, ["請求額", *BILLED, *halves], more=["上期計", "下期計", "合計", "前年合計", "月平均"])
    yield [
        TITLE,
        [*HEAD[:2], *(cell for month in [*MONTHS, "合計"] for cell in (month, ""))],
        ["", "", *["使用量", "請求額"] * 5],
        [
            "一号店",
            GAS,
            *(cell for pair in zip(USED, BILLED, strict=True) for cell in pair),
            sum(USED),
            whole,
        ],
    ]
    yield {
        "上期": ledger(usage[:3], ["請求額", *BILLED[:2]], months=MONTHS[:2]),
        "下期": ledger(
            ["使用量", *USED[2:]], ["請求額", *BILLED[2:], whole], more=["年間合計"], months=MONTHS[2:]
        ),
    }


@pytest.mark.parametrize("over", [0, 50_000])
def test_a_column_of_totals_is_compared_with_its_months(over):
    for sheets in totalled(over):
        result = check(sheets)
        assert [line.status for line in result] == ["ok"] * 4
        assert result.summary.clean == (not over)


def test_a_total_that_differs_is_named_by_its_cell(cli):
    ran = cli("check", book(next(totalled(50_000))), "--tariffs", write_tariff(), "--strict", "-o", "r.xlsx")
    assert ran.status == 1 and "H4 is 314,900, and the rows come to 264,900" in " ".join(ran.out.split())


def test_rows_labelled_by_their_units_or_before_tax():
    taxes = [total // 11 for total in BILLED]
    before_tax = [total - tax for total, tax in zip(BILLED, taxes, strict=True)]
    for rows in (
        ledger(["㎥", *USED], ["円", *BILLED]),
        ledger(["使用量", *USED], ["税抜金額", *before_tax], ["消費税", *taxes]),
    ):
        lines = [(line.status, line.billed_total, line.source_cell) for line in check(rows)]
        assert lines == [("ok", total, f"{column}4") for total, column in zip(BILLED, "DEFG", strict=True)]


THOUSANDS = [62, 64, 72, 68]


@pytest.mark.parametrize(
    ("sheets", "reason"),
    [
        (ledger(["使用量", *USED], ["金額(千円)", *THOUSANDS]), "cannot be checked to the yen"),
        (
            ledger(["使用量", *USED], ["金額", *THOUSANDS], title=["2026年度（単位：千円）"]),
            "thousands of yen",
        ),
        (
            [["店舗名", "ガス会社", "請求月", "使用量", "金額(千円)"], ["一号店", GAS, "2026-10", 300, 62]],
            "thousands",
        ),
        (ledger(["使用量", *USED], ["出金", *BILLED]), "row labels .使用量, 出金."),
        (ledger(["kWh", *USED], ["円", *BILLED], ["㎥", *USED], ["円", *BILLED]), "row labels .kWh, 円, ㎥."),
        (
            {
                name: [TITLE, [*HEAD[:2], *MONTHS], ["一号店", GAS, *figures]]
                for name, figures in (("使用量", USED), ("金額", BILLED))
            },
            "Put both on one sheet",
        ),
    ],
)
def test_a_ledger_that_cannot_be_read_is_refused_for_its_own_reason(sheets, reason):
    with pytest.raises(reconcile.ReconcileError, match=reason):
        check(sheets)


DOWN = ["店舗名", "月", "使用量", "請求額"]


def months_down(*sites):
    return [[site, f"{month}月", month, due(month)] for month, site in enumerate(sites, 4)]


@pytest.mark.parametrize(
    "rows",
    [
        months_down(*["一号店"] * 5, ""),
        [*months_down("一号店", ""), ["小計", "", 9, due(4) + due(5)], ["", "6月", 300, due(300)]],
    ],
    ids=["among rows that have one", "below a subtotal"],
)
def test_a_bill_without_a_name_does_not_always_take_the_one_above(rows):
    assert not list(check([TITLE, DOWN, *rows], tariff="trial"))[-1].customer_id


def test_a_title_that_contradicts_its_sheets_name_gives_no_month():
    rows = [["2026年10月分"], ["店舗名", "使用量", "請求額"], ["一号店", 300, due(300)]]
    assert [line.status for line in check({"10月": rows}, tariff="trial")] == ["ok"]
    with pytest.raises(reconcile.ReconcileError, match="columns are missing"):
        check({"11月": rows}, tariff="trial")


def test_rows_known_by_their_units_alone_must_pair_up():
    assert len(list(check(ledger(["m3", *USED], ["円", *BILLED])))) == 4
    with pytest.raises(reconcile.ReconcileError):
        check(ledger(["m3", *USED], *[["円", *BILLED]] * 3))
