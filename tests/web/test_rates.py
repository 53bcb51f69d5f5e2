"""The screen of rates and its previews, without a browser."""

import shutil
from collections import Counter
from decimal import Decimal
from pathlib import Path

import pytest

import reconcile
from reconcile.core.months import Month
from reconcile.jobs.desk import drops
from reconcile.jobs.desk.pasted import Pasted
from reconcile.jobs.requests import Caller
from reconcile.web.views import preview, rates
from reconcile.web.worker import Context
from tests.rate_months import CHANGES, UTILITIES, bills, notice, tables
from tests.support import read_csv, write_csv

PAGE, (OCTOBER, NOVEMBER) = Context(Caller("en")), (Month(2026, 10), Month(2026, 11))
ONE, OTHER = TWO = UTILITIES[:2]
pytestmark = pytest.mark.usefixtures("no_help_sheets")


@pytest.fixture
def folder(tmp_path):
    (made := tmp_path / "office").mkdir()
    (made / "reconcile.toml").write_text("tariffs = 'tariffs'\nprices = 'prices'")
    for name in ("tariffs", "prices"):
        (made / name).mkdir()
    return made


def drop(folder, *files):
    return drops.drop(folder, [Path(file) for file in files])


def drop_bills(folder, *rows):
    return drop(folder, write_csv("bills.csv", rows)).check


def saved(proposal):
    shown = preview.preview(PAGE, proposal)
    assert preview.save(PAGE, proposal, shown)
    return shown


def grid(folder):
    rates.survey(PAGE, rates.Scope(folder))
    found = rates.view(PAGE, rates.Scope(folder)).grid
    return {(utility, month.number): dict(found.rests_on(utility, month)) for utility, month in found.cells}


def cell(folder, utility=ONE, month=OCTOBER):
    rates.survey(PAGE, rates.Scope(folder))
    return rates.cell(PAGE, rates.Scope(folder), utility, month)


def statuses(check):
    return Counter(row.status for row in reconcile.check(*check.exports, folder=check.folder))


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_a_drop_is_shown_with_the_bills_that_it_contradicts_and_a_cancel_leaves_nothing(folder):
    drop_bills(folder, *bills(10, TWO, wrong={"青葉2号店": 700, "若草1号店": -40}))
    before = contents(folder)
    proposal = drop(folder, notice("notice.csv", utilities=TWO)).proposal
    shown = preview.preview(PAGE, proposal)
    assert shown.read[0].rows == [
        ["20", "858.00", "228.50"],
        ["80", "1,232.00", "209.80"],
        ["no limit", "2,112.00", "198.80"],
    ]
    effects = shown.effects
    assert (effects.counts, effects.over, effects.under) == ({"proved": 4, "contradicted": 2}, 700, 40)
    assert [(b.who, b.difference) for b in effects.contradicted] == [
        ("青葉2号店 100002", 700),
        ("若草1号店 200001", -40),
    ]
    proposal.cancel()
    assert contents(folder) == before


@pytest.mark.sweep
def test_a_second_month_is_one_form_and_the_grid_has_closed_months_as_they_were_filed(folder):
    saved(drop(folder, notice("notice.csv", utilities=TWO)).proposal)
    assert reconcile.close(write_csv("october.csv", bills(10, TWO)), folder=folder).closed
    november = drop_bills(folder, *bills(11, TWO))
    grid(folder)
    figures = rates.view(PAGE, rates.Scope(folder)).figures
    assert {figure.utility: figure.suggested for figure in figures.values()} == {u: CHANGES[u] for u in TWO}
    with pytest.raises(reconcile.ReconcileError, match="Type a figure"):
        rates.type_figures(PAGE, folder, figures, {})
    typed = {f"{name}-change": str(CHANGES[figure.utility]) for name, figure in figures.items()}
    assert saved(rates.type_figures(PAGE, folder, figures, typed)).effects.counts == {"proved": 6}
    assert statuses(november) == {"ok": 6}
    assert grid(folder) == {(u, m): {on: 3} for u in TWO for m, on in ((10, "notice"), (11, "carried"))}
    assert [row.unit for row in next(iter(cell(folder, ONE, NOVEMBER).contracts.values())).tables] == [
        *map(Decimal, ("230.81", "212.11", "201.11"))
    ]
    saved(drop(folder, notice("other.csv", utilities=TWO, more=5)).proposal)
    closed = cell(folder)
    assert closed.is_closed and next(iter(closed.contracts.values())).tables[0].unit == Decimal("228.50")


def test_one_entry_is_withdrawn_from_a_file_of_many_and_comes_back_with_the_file(folder):
    check = drop_bills(folder, *bills(10, TWO), *bills(11, TWO))
    whole = notice("notice.csv", (10, 11), TWO)
    saved(drop(folder, shutil.copy(whole, "first.csv")).proposal)
    [entry] = cell(folder, ONE, NOVEMBER).entries
    assert saved(rates.withdraw(PAGE, folder, entry.key)).effects.counts == {"unproved": 3}
    assert statuses(check) == {"ok": 9, "unverifiable": 3}
    assert [place for place, on in grid(folder).items() if "notice" not in on] == [(ONE, 11)]
    assert saved(drop(folder, whole).proposal).effects.counts == {"proved": 3}
    assert statuses(check) == {"ok": 12}


@pytest.mark.sweep
def test_a_month_closed_after_a_withdrawal_still_verifies(folder, cli):
    saved(drop(folder, notice("wrong.csv", utilities=[ONE], more=5)).proposal)
    proposal = drop(folder, notice("right.csv", utilities=[ONE])).proposal
    beside = preview.preview(PAGE, proposal)
    assert "233.50" in beside.said[0].text("en") and not beside.replaced
    assert [read.file for read in saved(proposal._replace(withdrawing=beside.rivals)).replaced] == [
        "wrong.csv"
    ]
    assert reconcile.close(write_csv("october.csv", bills(10, [ONE])), folder=folder).closed
    shutil.rmtree(folder / "tariffs")
    assert cli("verify", folder / "closed" / "2026-10" / "1").status == 0


@pytest.mark.sweep
def test_a_figure_that_is_typed_again_replaces_the_first(folder):
    saved(drop(folder, notice("notice.csv", utilities=[ONE])).proposal)
    check = drop_bills(folder, *bills(11, [ONE]))
    for change, effect in (("3.21", "contradicted"), ("2.31", "proved")):
        figures = cell(folder, ONE, NOVEMBER).figures
        [name] = (name for name, figure in figures.items() if "change" in figure.keys)
        shown = saved(rates.type_figures(PAGE, folder, figures, {f"{name}-change": change}))
        assert shown.effects.counts == {effect: 3}
    assert [read.rows for read in shown.replaced] == [[["+3.21"]]] and statuses(check) == {"ok": 3}


def test_a_second_round_of_ticking_offers_the_first_rounds_limits(folder):
    check = drop_bills(folder, *bills(10, [ONE], range(1, 150)))

    def tick(*rows):
        contracts = cell(folder).contracts
        [(name, contract)] = contracts.items()
        typed = {
            f"{name}-{at}": "on" for at, row in enumerate(contract.to_tick) if at in rows or row.is_ticked
        }
        for at, row in enumerate(contract.to_tick):
            shown = {"up_to": row.up_to, "basic": row.basic, "unit_price": row.unit}
            typed |= {f"{name}-{at}-{key}": str(value or "") for key, value in shown.items()}
        counts = saved(rates.tick(PAGE, folder, contracts, typed)).effects.counts
        return [row.up_to for row in contract.to_tick], counts["proved"]

    assert tick(1) == ([20, 80, 149], 60)
    assert tick(0, 2) == ([20, 80, 149, None], 89)
    assert statuses(check) == {"ok": 149} and len(cell(folder).entries) == 1


@pytest.mark.parametrize("change", ["", "2.31"], ids=["asked", "typed"])
@pytest.mark.sweep
def test_the_month_after_a_partly_ticked_one_is_offered_the_same_limits(folder, change):
    rows = read_csv(notice("n.csv", utilities=[ONE]))
    write_csv(folder / "tariffs" / "n.csv", [row | {"確認済": "○" * (row["上限"] == "80")} for row in rows])
    write_csv(folder / "prices" / "p.csv", [{"事業者": ONE, "検針月": "2026-11", "前月比": change}])
    drop_bills(folder, *bills(11, [ONE], range(1, 150, 3)))
    [contract] = cell(folder, ONE, NOVEMBER).contracts.values()
    assert [(row.up_to, row.basic, row.unit) for row in contract.to_tick] == tables(ONE, 11)
    assert [row.is_ticked for row in contract.to_tick] == [False, bool(change), False]


def test_a_table_typed_into_the_blanks_proves_only_the_usages_that_it_covers(folder):
    drop_bills(folder, *bills(10, [ONE]))
    [name] = contracts = cell(folder).contracts
    typed = {f"{name}-0-up_to": "20", f"{name}-0-basic": "858", f"{name}-0-unit_price": "228.50"}
    assert saved(rates.tick(PAGE, folder, contracts, typed)).effects.counts == {"proved": 1}


@pytest.mark.sweep
def test_a_preview_that_other_rates_have_overtaken_is_not_saved(folder):
    proposal = drop(folder, notice("a.csv", utilities=[ONE])).proposal
    shown = preview.preview(PAGE, proposal)
    saved(drop(folder, notice("b.csv", utilities=[ONE], more=1)).proposal)
    assert preview.save(PAGE, proposal, shown) is None
    assert [path.name for path in (folder / "tariffs").iterdir()] == ["b.csv"]


@pytest.mark.parametrize("is_pasted", [True, False], ids=["pasted", "dropped"])
@pytest.mark.sweep
def test_the_preview_asks_which_of_two_columns_has_the_prices(folder, is_pasted):
    text = "青葉ガス\n一般料金\n2026年10月検針分\n使用量\t基本料金\t単位料金(甲)\t単位料金(乙)\n"
    text += "0m3から20m3まで\t858\t238.50\t228.50\n20m3をこえる場合\t1232\t219.80\t209.80\n"
    pasted = Pasted(text=text) if is_pasted else None
    Path("n.tsv").write_text(text, encoding="utf-8")
    proposal = rates.paste(PAGE, folder, pasted) if pasted else drop(folder, "n.tsv").proposal
    _, second = preview.preview(PAGE, proposal).columns
    preview.choose_column(PAGE, proposal, pasted, second.name)
    assert [row[-1] for row in saved(proposal).read[0].rows] == ["228.50", "209.80"]


def test_the_preview_calls_a_bill_what_the_results_will(folder):
    rows = bills(10, [ONE], wrong={"青葉2号店": 1000})
    check = drop_bills(
        folder, *({"ご請求金額" if k == "ガス料金" else k: v for k, v in r.items()} for r in rows)
    )
    effects = saved(drop(folder, notice("notice.csv", utilities=[ONE])).proposal).effects
    assert (effects.counts, effects.over) == ({"proved": 2, "likely-wrong": 1}, 0)
    assert [(bill.difference, bill.is_proved) for bill in effects.contradicted] == [(1000, False)]
    assert statuses(check) == {"ok": 2, "review": 1}


def test_a_corrected_tariff_replaces_the_earlier_file(folder, tariff):
    def file(unit):
        return shutil.copy(
            next(Path(tariff(f"{{ basic = 1000, unit = {unit} }}")).glob("*.toml")), "own.toml"
        )

    saved(drop(folder, file(200)).proposal)
    shown = saved(drop(folder, file(210)).proposal)
    assert [table.rows[0][-1] for table in (*shown.replaced, *shown.read)] == ["200.00", "210.00"]
    assert [path.name for path in (folder / ".earlier").iterdir()] == ["own.toml"]
    assert reconcile.quote("test", "2021-06-01", "2021-06-30", 1, folder=folder).total == 1210


def test_one_mark_confirms_a_contracts_only_table_and_the_next_cell_shows_it_moved(folder):
    drop_bills(folder, *bills(10, [ONE], (120, 163, 207, 251, 318, 389)))
    contracts = cell(folder).contracts
    (name,) = contracts
    row = {"above": "119", "up_to": "389", "basic": "2112", "unit_price": "198.8", "flat": "on"}
    shown = saved(rates.tick(PAGE, folder, contracts, {f"{name}-0-{key}": v for key, v in row.items()}))
    assert shown.read[0].rows == [["no limit", "2,112.00", "198.80", "ticked"]]
    drop_bills(folder, *bills(11, [ONE], (90, 900)))
    (later,) = cell(folder, ONE, NOVEMBER).contracts.values()
    assert later.bills == {"shifted": 2}
    assert [(row.up_to, row.basic, row.unit) for row in later.tables] == [(None, 2112, Decimal("201.11"))]
