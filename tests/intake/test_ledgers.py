"""One year's bills of two stores, kept in all the ways that offices keep them."""

from datetime import date

import pytest

import reconcile
from tests.intake.books import book, due, text, write_tariff
from tests.support import outcomes, sheet_text

MONTHS = ["11月", "12月", "1月"]
DATED = ["2026年11月", "2026年12月", "2027年1月"]
USED = {"一号店": [300, 310, 350], "二号店": [40, 50, 60]}
BILLED = {site: list(map(due, usages)) for site, usages in USED.items()}
BILLED["二号店"][2] += 1000
EXPECTED = sorted(
    (month, usage, total)
    for site in USED
    for month, usage, total in zip(("2026-11", "2026-12", "2027-01"), USED[site], BILLED[site], strict=True)
)
TITLE, GAS = ["2026年度 ガス使用実績"], "試験ガス"


def pairs(site):
    return [figure for pair in zip(USED[site], BILLED[site], strict=True) for figure in pair]


def down(site, months=MONTHS):
    return [list(cells) for cells in zip(months, USED[site], BILLED[site], strict=True)]


def in_rows(site, again=("", "")):
    return [
        [site, GAS, "使用量", *USED[site], sum(USED[site])],
        [*again, "請求額", *BILLED[site], sum(BILLED[site])],
    ]


def sums(figures):
    return [sum(month) for month in zip(*figures.values(), strict=True)]


def of_month(at):
    return [[site, GAS, USED[site][at], BILLED[site][at]] for site in USED]


ACROSS = ["店舗名", "ガス会社", "項目", *MONTHS, "合計"]
PLAIN = ["店舗名", "ガス会社", "使用量", "請求額"]
# Each with the cell of the bill that is wrong.
LEDGERS = {
    "pairs of rows": ([TITLE, ACROSS, *in_rows("一号店"), *in_rows("二号店")], "F6"),
    "pairs of rows, with dittos and totals": (
        [
            TITLE,
            ACROSS,
            *in_rows("一号店", ("〃", "〃")),
            ["二号店", "〃", "請求額(円)", *BILLED["二号店"]],
            ["二号店", "", "使用量(m3)", *USED["二号店"]],
            ["合計", "", "使用量", *sums(USED)],
            ["", "", "請求額", *sums(BILLED)],
            ["※ 金額は税込"],
        ],
        "F5",
    ),
    "rows sorted by item": (
        [
            ["店舗名", "ガス会社", "", date(2026, 11, 1), date(2026, 12, 1), date(2027, 1, 1)],
            *([site, GAS, "使用量", *USED[site]] for site in USED),
            *([site, GAS, "金額", *BILLED[site]] for site in USED),
        ],
        "F5",
    ),
    "with last year's rows": (
        [
            ["令和8年度"],
            ACROSS,
            *in_rows("一号店"),
            ["", "", "前年請求額", 500, 600, 700],
            [],
            ACROSS,
            *in_rows("二号店"),
        ],
        "F9",
    ),
    "names on the right": (
        [TITLE, *([*c[3:6], *c[2::-1]] for c in (ACROSS, *in_rows("一号店"), *in_rows("二号店")))],
        "C6",
    ),
    "months as numbers": (
        [TITLE, [*ACROSS[:3], 11, 12, 1, "計"], *in_rows("一号店"), *in_rows("二号店")],
        "F6",
    ),
    "beside electricity": (
        [
            TITLE,
            ["店舗名", "ガス会社", "種別", "項目", *MONTHS],
            *(
                cells
                for site in USED
                for cells in (
                    [site, GAS, "電気", "使用量", 900, 900, 900],
                    ["", "", "", "金額", 27000, 27000, 27000],
                    ["", "", "ガス", "使用量", *USED[site]],
                    ["", "", "", "金額", *BILLED[site]],
                )
            ),
        ],
        "G10",
    ),
    "a site on a row by itself": (
        [
            [*TITLE, "ガス会社:", GAS],
            ["店舗名", "請求月", "使用量", "請求額"],
            *(cells for site in USED for cells in ([site], *(["", *bill] for bill in down(site)))),
        ],
        10,
    ),
    "the year on a cover": (
        {"表紙": [TITLE], **{month: [PLAIN, *of_month(at)] for at, month in enumerate(MONTHS)}},
        3,
    ),
    "pairs of columns": (
        [
            TITLE,
            ["店舗名", "ガス会社", "11月", "", "12月", "", "1月", "", "合計", ""],
            ["", "", *["使用量", "請求額"] * 4],
            *([site, GAS, *pairs(site), sum(USED[site]), sum(BILLED[site])] for site in USED),
            ["合計", "", *(sum(both) for both in zip(*map(pairs, USED), strict=True))],
        ],
        "H5",
    ),
    "years above the months": (
        [
            ["", "", "2026年", "", "", "", "2027年"],
            ["施設名", "ガス会社", "11月", "", "12月", "", "1月", ""],
            ["", "", *["使用量", "料金"] * 3],
            *([site, GAS, *pairs(site)] for site in USED),
        ],
        "H5",
    ),
    "blocks of columns": (
        [
            ["", "", "使用量", "", "", "請求額"],
            ["店舗名", "ガス会社", DATED[0], *MONTHS[1:], DATED[0], *MONTHS[1:]],
            *([site, GAS, *USED[site], *BILLED[site]] for site in USED),
        ],
        "H4",
    ),
    "month and item in one cell": (
        [
            TITLE,
            ["ガス会社", "店舗名", *(f"{month}{item}" for month in MONTHS for item in ("使用量", "請求額"))],
            [GAS, "一号店", *pairs("一号店")],
            ["", "二号店", *pairs("二号店")],
        ],
        "H4",
    ),
    "sites across": (
        [
            ["2026年度", "ガス会社:", GAS],
            ["月", "一号店", "", "二号店", ""],
            ["", *["使用量", "請求額"] * 2],
            *([*first, *second[1:]] for first, second in zip(down("一号店"), down("二号店"), strict=True)),
        ],
        "E6",
    ),
    "a block for each site": (
        [
            ["2026年度 試験ガス"],
            *(
                cells
                for site in USED
                for cells in (
                    [f"【{site}】"],
                    ["", *MONTHS],
                    ["使用量", *USED[site]],
                    ["請求額", *BILLED[site]],
                )
            ),
        ],
        "D9",
    ),
    "a sheet for each site, months across": (
        {
            site: [
                TITLE,
                [f"ガス会社: {GAS}"],
                ["項目", *MONTHS],
                ["使用量", *USED[site]],
                ["請求額", *BILLED[site]],
            ]
            for site in USED
        },
        "D5",
    ),
    "a sheet for each site, months down": (
        {
            site: [
                TITLE,
                ["ガス会社", GAS],
                ["月", "使用量", "請求額"],
                *down(site),
                ["計", "", sum(BILLED[site])],
            ]
            for site in USED
        },
        6,
    ),
    "a sheet for each month": ({month: [PLAIN, *of_month(at)] for at, month in enumerate(DATED)}, 3),
    "a sheet for each month of a fiscal year": (
        {
            month: [TITLE, PLAIN, *of_month(at), ["", "", sums(USED)[at], sums(BILLED)[at]]]
            for at, month in enumerate(MONTHS)
        },
        4,
    ),
    "a heading for each month": (
        [
            [f"{DATED[0]}分"],
            PLAIN,
            *of_month(0),
            [f"{DATED[1]}分"],
            *of_month(1),
            [DATED[2]],
            PLAIN,
            *of_month(2),
        ],
        11,
    ),
    "a site given once": (
        [
            TITLE,
            ["店舗名", "ガス会社", "請求月", "使用量", "請求額"],
            *(
                [*(("", "") if at else (site, GAS)), *cells]
                for site in USED
                for at, cells in enumerate(down(site))
            ),
        ],
        8,
    ),
    "a month given once": (
        [
            ["請求月", *PLAIN],
            *(
                [DATED[at] if not i else "", *cells]
                for at in range(3)
                for i, cells in enumerate(of_month(at))
            ),
        ],
        7,
    ),
    "a column of years": (
        [
            ["年度", "月", *PLAIN],
            *([2026, month, *cells] for at, month in enumerate((11, 12, 1)) for cells in of_month(at)),
        ],
        7,
    ),
}


def check(path, **options):
    return reconcile.check(path, **{"tariffs": write_tariff()} | options)


def bills(result):
    return [line for line in result if line.status != "skipped"]


@pytest.mark.parametrize("shape", LEDGERS)
def test_every_shape_gives_the_same_bills(shape):
    sheets, place = LEDGERS[shape]
    for write in (book,) if isinstance(sheets, dict) else (book, text):
        result = check(write(sheets), output="r.xlsx")
        lines = bills(result)
        assert sorted((f"{b.period_end:%Y-%m}", b.usage, b.billed_total) for b in lines) == EXPECTED
        [wrong] = (line for line in lines if line.status != "ok")
        assert wrong.billed_total - wrong.expected_total == 1000
        assert place == (wrong.source_cell or wrong.source_row)
        findings = sheet_text("r.xlsx", "Findings")
        assert wrong.customer_id == "二号店"
        assert "二号店" in findings and str(place) in findings
        assert "not read" not in " ".join(result.summary.notices)


@pytest.mark.parametrize("shape", LEDGERS)
def test_every_shape_is_ready_once_the_bill_is_right(shape):
    wrong = BILLED["二号店"][2]
    holding_it = (wrong, sum(BILLED["二号店"]), sums(BILLED)[2])
    sheets = LEDGERS[shape][0]
    mended = {
        name: [[cell - 1000 if cell in holding_it else cell for cell in cells] for cells in rows]
        for name, rows in (sheets if isinstance(sheets, dict) else {"明細": sheets}).items()
    }
    assert check(book(mended)).summary.clean


def test_a_month_to_come_is_no_bill_but_half_a_pair_is_invalid():
    rows = [TITLE, ACROSS, ["一号店", GAS, "使用量", 300, 310, "", 610], ["", "", "請求額", due(300), "", ""]]
    first, second = check(text(rows))
    assert (first.status, first.source_cell, second.status) == (
        "ok",
        "D4",
        "invalid",
    ) and "E4" in second.message


def test_an_unreadable_usage_is_named_by_its_own_cell():
    rows = [TITLE, ACROSS, ["一号店", GAS, "使用量", "?"], ["", "", "請求額", due(300)]]
    assert "D3 (使用量) holds '?'" in next(iter(check(text(rows)))).message


@pytest.mark.parametrize(
    ("title", "months"),
    [(["ガス使用実績"], MONTHS), (["出力日 2026年12月1日"], MONTHS), (TITLE, ["2月", "3月", "4月"])],
)
def test_a_year_is_never_guessed(title, months):
    across = [title, [*ACROSS[:3], *months, "合計"], *in_rows("一号店")]
    plain = [
        title,
        ["店舗名", "ガス会社", "月", "使用量", "請求額"],
        *(["一号店", GAS, *c] for c in down("一号店", months)),
    ]
    for rows in (across, plain):
        assert [(line.status, "year" in line.message) for line in check(text(rows))] == [
            ("invalid", True)
        ] * 3


def test_a_sheet_whose_title_is_another_months_is_not_read():
    result = check(
        book({DATED[0]: [PLAIN, *of_month(0)], DATED[1]: [[f"{DATED[0]}分"], PLAIN, *of_month(1)]})
    )
    assert len(result) == 2 and not result.summary.clean


@pytest.mark.parametrize(
    "rows",
    [
        [ACROSS, *in_rows("一号店"), ["", "", "追加請求", "", 5000]],
        [ACROSS, *in_rows("一号店"), ["", "", "", "", 5000]],
        [[*ACROSS[:3], "未定", *ACROSS[4:6]], *(cells[:6] for cells in in_rows("一号店"))],
        [[*ACROSS[:4], "l2月", *ACROSS[5:]], *in_rows("一号店")],
        [[*ACROSS[:4], "", *ACROSS[5:]], *in_rows("一号店")],
    ],
)
def test_amounts_that_belong_to_no_month_or_item_stop_ready(rows):
    assert not check(book([TITLE, *rows])).summary.clean


def test_a_store_billed_twice_is_a_duplicate_that_names_it():
    rows = [["店舗コード", "店舗名", "契約種別", "前回検針日", "今回検針日", "使用量", "ガス料金"]]
    rows += [["S1", "一号店", "一般料金", "2026-10-10", "2026-11-10", 300, due(300)]] * 2
    result = check(text(rows), output="r.xlsx")
    assert outcomes(result) == [("ok",), ("review", "duplicate")] and "一号店" in list(result)[1].message
    assert "一号店" in sheet_text("r.xlsx", "Findings")
    twice = check(text([TITLE, ACROSS, *in_rows("一号店"), *in_rows("一号店")]))
    assert outcomes(twice).count(("review", "duplicate")) == 3
    sheet = [TITLE, ["ガス会社", GAS], ["月", "使用量", "請求額"], *down("一号店")]
    assert outcomes(check(book({"一号店": sheet, "一号店 (2)": sheet}))).count(("review", "duplicate")) == 3


def test_an_offices_name_is_not_its_customers_site():
    rows = [
        ["北営業所"],
        ["ガス会社", "請求月", "使用量", "請求額"],
        *([GAS, DATED[0], n, due(n)] for n in (30, 40, 50)),
    ]
    assert outcomes(check(book({"北営業所": rows, "メモ": []}))) == [("ok",)] * 3


def test_months_with_no_dates_and_one_reading_date():
    rows = [["店舗名", "ガス会社", "請求月", "使用量", "請求額"], ["一号店", GAS, "2026年10月", 300, 61752]]
    rows += [
        ["一号店", GAS, "2026年11月", 310, 63740],
        ["二号店", "試験瓦斯株式会社", "2026年11月", 15, 3639],
    ]
    assert outcomes(check(text(rows))) == [("ok",), ("ok",), ("review", "field:days")]
    header = ["お客さま番号", "契約種別", "検針日", "使用量", "ガス料金", "使用日数"]
    for width in (5, 6):
        assert outcomes(
            check(text([header[:width], [1, "一般料金", "2026-11-15", 300, 61752, 31][:width]]))
        ) == [("ok",)]
    assert outcomes(check(text([TITLE, header[:5], [1, "一般料金", "1/15", 300, 61752]]))) == [("ok",)]


def test_one_cell_of_a_ledger_is_explained():
    path, options = book(LEDGERS["pairs of rows"][0]), {"tariffs": write_tariff()}
    assert reconcile.explain(path, "f6", **options).row.billed_total == BILLED["二号店"][2]
    with pytest.raises(reconcile.ReconcileError, match="D6, E6, F6"):
        reconcile.explain(path, 6, **options)


def test_a_contract_list_may_name_sites():
    ledger = book([TITLE, ["店舗名", *ACROSS[2:]], *([c[0], *c[2:]] for c in in_rows("一号店"))])
    contracts = book([["店舗名", "契約種別"], ["一号店", "一般料金"]], "c.xlsx")
    assert outcomes(check(ledger, contracts=contracts)) == [("ok",)] * 3
