"""Faults that many bills share. The tariff is invented, and each total is worked here from its figures."""

from collections import Counter
from decimal import Decimal as D
from math import floor
from random import Random

import pytest

import reconcile
from benchmarks.causes import audited, scored
from devtools.faults import planted_month
from reconcile.audit.claims import Followed
from reconcile.core.exact import Rounding
from reconcile.core.messages import entries
from reconcile.intake.tariffs import loader
from reconcile.jobs.check import CheckRequest, examine
from reconcile.jobs.requests import Caller
from reconcile.rating.lines import Line, LineRule
from reconcile.rating.rules import rule_kinds
from reconcile.rating.steps import HUNDRED, StepNode
from reconcile.report.papers.dues import Due
from reconcile.report.papers.reasons import reason_of
from reconcile.tariff.fields import Percent
from tests.rate_months import UTILITIES, bills, notice
from tests.report.test_root_causes import REPORT, decide
from tests.support import period, read_csv, sheet_records, write_csv

RATES = """
    { table = "A", up_to = 20, basic = 800, unit = 240.15 },
    { table = "B", up_to = 80, basic = 1300, unit = 215.27 },
    { table = "C", basic = 2255, unit = 203.33 },
"""
DEBIT = '[[discounts]]\nname = "口振割引"\nyen = 55\noption = "口座振替"'
JUNE, JULY = period("2021-05-11", "2021-06-09"), period("2021-06-10", "2021-07-09")
USAGES = [*range(3, 20, 2), *range(22, 80, 4), *range(83, 200, 7)]


def figures(usage, limit=20, **typed):
    table = "A" if usage <= limit else "B" if usage <= 80 else "C"
    basic, unit = {"A": (800, "240.15"), "B": (1300, "215.27"), "C": (2255, "203.33")}[table]
    return D(typed.get(f"basic_{table}", basic)), D(typed.get(f"unit_{table}", unit))


def row(usage, more=0, when=JUNE, **typed):
    basic, unit = figures(usage, **typed)
    total = floor(basic + unit * usage) + more
    return {"tariff": "test", "usage": usage, "total": total, "direct_debit": "無"} | when


@pytest.fixture
def audit(tariff):
    def run(rows, more="", rates=RATES, **keys):
        numbered = [{"customer_id": f"c{at}"} | cells for at, cells in enumerate(rows)]
        options = {"tariffs": tariff(rates, more, **keys)}
        return examine(
            CheckRequest.of([write_csv("bills.csv", numbered)], options), Caller("en", "")
        ).audited.audit

    return run


def found(done):
    return {(cause.code, cause.used, cause.right, len(cause.bills)) for cause in done.causes}


def in_table(table):
    return sum({"A": u <= 20, "B": 20 < u <= 80, "C": u > 80}[table] for u in USAGES)


@pytest.mark.parametrize(
    ("typed", "subject", "used", "right", "table", "key"),
    [
        ({"unit_C": "203.88"}, "Unit price of table C", D("203.88"), D("203.33"), "C", "rates[3].unit"),
        ({"basic_B": 1030}, "Basic charge of table B", 1030, 1300, "B", "rates[2].basic"),
    ],
)
def test_one_figure_is_solved_from_the_totals(audit, typed, subject, used, right, table, key):
    done = audit([row(usage, **typed) for usage in USAGES])
    [cause] = done.causes
    assert found(done) == {("wrong-figure", used, right, in_table(table))}
    assert cause.subject.text("en") == subject and cause.is_certain and cause.is_throughout
    assert cause.entered_at.text("en").endswith(key) and f"{used:,}" in cause.message.text("ja")
    assert cause.overcharged - cause.undercharged == sum(
        row(u, **typed)["total"] - row(u)["total"] for u in USAGES
    )


def test_a_limit_outranks_the_wrong_table_that_each_of_its_bills_has(audit):
    done = audit([row(usage, limit=30) for usage in range(10, 45)])
    assert found(done) == {("wrong-figure", 30, 20, 10)}


def test_a_constant_amount(audit):
    assert found(audit([row(usage, more=110) for usage in USAGES])) == {
        ("constant-amount", 110, 0, len(USAGES))
    }


def test_a_fault_of_one_district_spares_the_others_and_casts_no_doubt_on_our_rates(audit):
    done = audit(
        [*(row(u, unit_C="230.33") for u in range(81, 200, 5)), *(row(u) for u in range(81, 200, 10))]
    )
    [cause] = done.causes
    assert (len(cause.bills), len(cause.spared), cause.is_throughout) == (24, 12, False)
    assert not any("may be the wrong ones" in warning.text("en") for warning in done.warnings)


def test_a_bill_may_have_two_faults_and_each_has_its_own_yen(audit):
    done = audit([row(usage, more=-30, unit_C="203.88") for usage in USAGES])
    constant, figure = sorted(done.causes, key=lambda cause: cause.code)
    assert (constant.undercharged, figure.used) == (30 * len(USAGES), D("203.88"))
    assert Counter(len(r.findings.cause_ids) for r in done.results)[2] == in_table("C")


def test_two_figures_of_one_table_are_wrong_together(audit):
    done = audit([row(usage, basic_C=2200, unit_C="198.71") for usage in range(81, 400, 7)])
    assert {cause.used for cause in done.causes} == {2200, D("198.71")}


def test_the_same_fault_in_two_months_is_one_cause_with_the_same_id_in_each(audit, tmp_path):
    months = [[row(usage, when=when, unit_B="215.72") for usage in USAGES] for when in (JUNE, JULY)]
    ids = []
    for rows in (*months, months[0] + months[1]):
        ids += [cause.id for cause in audit(rows).causes]
        next((tmp_path / "tariffs").iterdir()).unlink()
    assert len(ids) == 3 and len(set(ids)) == 1


@pytest.mark.parametrize("slips", [lambda r: r.randint(1, 9), lambda r: r.randint(1, 900), lambda r: 100])
def test_unrelated_slips_have_no_cause_in_common(audit, slips):
    random = Random(4)
    wrong = [row(random.randint(1, 200), more=random.choice((-1, 1)) * slips(random)) for _ in range(14)]
    assert audit([*wrong, *(row(usage) for usage in range(1, 200, 2))]).causes == []


def test_many_small_slips_have_no_cause_in_common(audit):
    random = Random(5)
    slips = [random.choice((-1, 1)) * random.randint(1, 6) for _ in range(200)]
    assert audit([row(usage, more=yen) for usage, yen in enumerate(slips, 1)]).causes == []


def test_two_totals_prove_no_figure(audit):
    done = audit([row(usage, unit_C="203.88") for usage in (100, 150)])
    assert {result.codes for result in done.results} == {("unexplained",)}


# 122 m3 at 0.45 yen less is 55 yen, which is also the discount for direct debit.
LIKE_A_DISCOUNT = row(122, unit_C="202.88")


def test_a_cause_that_many_share_outranks_a_chance_match(audit):
    done = audit([LIKE_A_DISCOUNT, *(row(usage, unit_C="202.88") for usage in USAGES)], DEBIT)
    assert done.results[0].codes == ("wrong-figure",)


@pytest.mark.parametrize(
    ("shown", "code"),
    [({}, "discount-undue"), ({"口振割引額": 0}, "unexplained"), ({"unit_price": "202.88"}, "wrong-figure")],
)
def test_a_rows_own_figures_outrank_a_chance_match(audit, shown, code):
    [result] = audit([LIKE_A_DISCOUNT | shown], DEBIT).results
    assert result.codes[0] == code and result.findings.cause_ids == ()


def test_a_total_that_may_hold_other_items_is_proved_wrong_only_by_a_figure(audit, tmp_path):
    def statuses(**fault):
        rows = [row(usage, **fault) for usage in USAGES]
        done = audit([{"請求額": cells.pop("total")} | cells for cells in rows])
        next((tmp_path / "tariffs").iterdir()).unlink()
        return {result.status for result in done.results}

    assert statuses(unit_C="203.88") == {"ok", "overcharged"} and statuses(more=330) == {"review"}


def test_the_late_price_and_the_tax_that_follow_from_a_total_get_no_sentence(audit):
    total = row(100, more=77)["total"]
    following = row(100, more=77) | {"late_price": total * 103 // 100, "tax": total * 10 // 110}
    done = audit([following, following | {"late_price": total + 5}], "[payment]\nlate_percent = 3")
    said = [" ".join(message.text("en") for message in result.messages) for result in done.results]
    assert "is shown as" not in said[0] and "late price is shown as" in said[1]


def test_a_subsidy_left_out_and_a_late_price_are_named_under_a_notice():
    """Tokyo Gas's table E, at an invented 141.98 yen. The subsidy for October 2026 is 14 yen."""
    contract = {"事業者": "東京ガス", "検針月": "2026-10", "契約": "一般料金(東京地区等)"}
    notice = write_csv("notice.csv", [contract | {"基本料金": 6292, "調整単位料金": "141.98"}])
    right = {usage: floor(6292 + D("141.98") * usage) for usage in range(700, 780, 10)}
    totals = right | {700: right[700] + 14 * 700, 710: right[710] * 103 // 100}
    bill = {"utility": "東京ガス", "tariff": "一般料金"} | period("2026-09-09", "2026-10-08")
    rows = [bill | {"customer_id": usage, "usage": usage, "total": total} for usage, total in totals.items()]
    checked = list(reconcile.check(write_csv("bills.csv", rows), tariffs=notice))
    assert [(r.status, *r.codes) for r in checked[:2]] == [
        ("overcharged", "subsidy-missing"),
        ("overcharged", "late-price"),
    ]


@pytest.mark.parametrize(
    ("rows", "named"),
    [
        ([row(usage, unit_C="203.88") for usage in USAGES], "203.88"),
        ([row(100) | {"total": 800 + 24_015}], "table A"),
        # One yen more is what rounding up gives, and so does any slip of one yen.
        ([row(101, more=1)], ""),
    ],
)
def test_a_letter_names_a_reason_only_if_it_is_certain(audit, rows, named):
    done = audit(rows)
    assert "unexplained" not in done.items[0].result.codes
    item = done.items[0]
    due = Due(Followed(item, None), item, None, item.result.bill.total, 0, 10, None, None, None)
    reason = reason_of(due, "en")
    assert named in reason and reason.startswith("Charge differs") != bool(named)


@pytest.mark.parametrize(
    "kinds", [["V2"], ["coefficient", "unit price"], ["percentage", "known mistake"], ["calorific value"]]
)
def test_planted_faults_are_named_beside_slips(tmp_path, kinds):
    month = planted_month(7, kinds, customers=200, slips=0.02)
    counts, missed = scored(month, audited(month.rows, tmp_path))
    assert not missed and counts["faults"] == len(kinds)
    assert counts["sharing"] >= 0.97 * counts["bills"] and counts["slips"] > counts["drawn"] == 0


@pytest.fixture
def with_levy(monkeypatch):
    """Add a kind of rule as a newcomer would: a class and its messages, and nothing for the search."""
    kinds = rule_kinds()

    class Levy(LineRule):
        key, written_as, stage = "levy", "section", 95

        percent: Percent

        def apply(self, bill):
            share = bill.net * self.figure("levy_percent", self.percent, bill.edition) / HUNDRED
            step = StepNode("levy", share, bill.edition, self.cite(bill.edition), Rounding("down", -1))
            bill.add(Line("levy", "fee", step))

    monkeypatch.setattr(loader, "rule_kinds", lambda: (*kinds, Levy))
    for name, words in {"levy": "Levy", "levy_percent": "Levy (%)"}.items():
        monkeypatch.setitem(entries("step"), name, [words, words])


@pytest.mark.parametrize(
    ("percent", "half", "said"),
    [
        (7, 0, "Levy (%): it matches 7, but was checked against 4"),
        (4, 5, "Levy: it matches 'rounded half-up to 10'"),
    ],
)
def test_a_new_kind_of_rule_has_its_figures_and_roundings_searched(audit, with_levy, percent, half, said):
    def levy(usage):
        basic, unit = figures(usage)
        return floor(((basic + unit * usage) * percent / 100 + half) / 10) * 10

    [cause] = audit([row(usage, more=levy(usage)) for usage in USAGES], "[levy]\npercent = 4").causes
    assert cause.message.text("en").startswith(said)


# 29 days are a month on a regular reading, and are prorated on an opening.
SHORT = period("2021-05-12", "2021-06-09")


def on(contract, rows):
    return [cells | {"tariff": contract} for cells in rows]


def test_the_same_change_in_a_utilitys_contracts_is_one_cause(audit, tariff):
    tariff(RATES, id='"second"', name='"第二契約"')
    tariff(RATES, id='"small"', name='"小口契約"')
    tariff(RATES, id='"other"', utility='"別のガス"')
    rows = [row(usage, more=110) | {"支払": "払込"} for usage in USAGES]
    rows += [row(usage) | {"支払": "口座"} for usage in USAGES]
    done = audit([*rows, *on("second", rows), *on("small", rows[:1]), *on("other", rows)])
    ours, theirs = done.causes
    assert (ours.tariffs, theirs.tariffs) == (("second", "small", "test"), ("other",))
    assert ours.overcharged == 110 * (2 * len(USAGES) + 1) and ours.where.text("en") == "支払 = 払込"


def test_a_decision_is_stale_when_its_cause_loses_a_contract(check, tariff):
    tariff(RATES)
    tariffs = tariff(RATES, id='"second"', name='"第二契約"')
    rows = [row(usage, more=110) | {"customer_id": usage} for usage in USAGES]
    second = on("second", [cells | {"customer_id": f"s{cells['usage']}"} for cells in rows])
    check(*rows, *second, tariffs=tariffs, output=REPORT)
    decide(["Refund"])
    assert {each.decision for each in check(*rows, *second, tariffs=tariffs, output=REPORT)} == {"refund"}
    assert "refund" not in {each.decision for each in check(*rows, tariffs=tariffs, output=REPORT)}
    [line] = sheet_records(REPORT, "Findings")
    assert line["Decision"] == "Refund" and "Stale" in str(line)


def test_a_slip_is_not_drawn_into_a_fault_that_its_own_contract_is_free_of(audit, tariff):
    tariff(RATES, id='"second"', name='"第二契約"')
    second = on("second", [row(50, more=110), *map(row, USAGES)])
    [cause] = audit([*(row(usage, more=110) for usage in USAGES), *second]).causes
    assert cause.tariffs == ("test",)


def printed(usage, **typed):
    return row(usage, **typed) | {"customer_id": usage, "unit_price": figures(usage, **typed)[1]}


def test_a_right_total_that_prints_the_fault_is_decided_with_it_and_owed_nothing(check, tariff):
    usages, tariffs = range(21, 81), tariff(RATES)
    rows = [printed(usage, unit_B="215.28") for usage in usages]
    rows.append(printed(5) | {"unit_price": "240.16"})
    harmless = {str(u) for u in usages if row(u, unit_B="215.28") == row(u)}
    check(*rows, tariffs=tariffs, output=REPORT)
    assert len(sheet_records(REPORT, "Findings")) == 2 and harmless
    decide(["Refund"])
    *shared, alone = check(*rows, tariffs=tariffs, output=REPORT, causes_csv="causes.csv")
    [cause] = read_csv("causes.csv")
    assert (int(cause["bills"]), int(cause["overcharged"])) == (len(usages), len(usages) - len(harmless))
    assert {each.cause_id for each in shared} == {cause["cause_id"]} and alone.cause_id is None
    assert {each.customer_id for each in shared if each.decision != "refund"} == harmless
    assert {each.decision for each in shared} == {"refund", "accepted"}


def as_an_opening(usage):
    """Table B, with 29 thirtieths of the basic charge."""
    return row(usage, when=SHORT) | {"total": floor(D("1256.66") + D("215.27") * usage)}


def test_a_shared_cause_outranks_an_opening_that_fits_by_chance(audit):
    chance = row(50, when=SHORT, basic_B=1257)
    assert chance["total"] == as_an_opening(50)["total"]
    done = audit([chance, as_an_opening(26), *(row(u, basic_B=1257) for u in USAGES)])
    assert (done.results[0].status, *done.results[0].codes) == ("undercharged", "wrong-figure")
    assert "opening" not in " ".join(message.text("en") for message in done.results[0].messages)
    # 1,257 + 215.27 x 26 is 6,854, so the fault does not give this one.
    assert done.results[1].codes == ("field:period_kind",)


def test_a_rows_own_basic_charge_rules_an_opening_out(audit):
    done = audit([as_an_opening(50) | {"basic": basic} for basic in ("1256.66", "1257.20", "1300")])
    assert ["field:period_kind" in result.codes for result in done.results] == [True, False, False]


def test_a_fault_began_when_the_bills_before_had_only_another(audit):
    before = [row(usage, more=110) | {"customer_id": usage} for usage in USAGES]
    after = [row(usage, more=110, when=JULY, unit_C="203.88") | {"customer_id": usage} for usage in USAGES]
    since = {cause.code: cause.since.text("en") for cause in audit(before + after).causes}
    assert since == {"wrong-figure": "since 2021-07", "constant-amount": "since 2021-06 or earlier"}


def test_a_rounding_gives_both_ways_of_rounding(audit):
    rows = [row(usage) | {"total": round(2255 + D("203.33") * usage)} for usage in range(81, 140)]
    [cause] = audit(rows).causes
    assert (cause.used.text("en"), cause.right.text("en")) == ("rounded half-up to 1", "cut to 1")


def test_a_change_that_no_bill_agrees_with_is_not_called_right():
    utility = UTILITIES[:1]
    export = write_csv("bills.csv", bills(11, utility, range(14, 400, 13)))
    typed = write_csv("change.csv", [{"事業者": utility[0], "検針月": "2026-11", "前月比": "3.21"}])
    given = {"tariffs": notice("n.csv", utilities=utility), "prices": typed}
    result = reconcile.check(export, **given, lang="ja", output=REPORT)
    line = sheet_records(REPORT, "指摘一覧")[0]
    said = " ".join([*map(str, line.values()), *(each.message for each in result)])
    assert "請求は 2.31、照合に使った値は 3.21" in said and "change.csv" in said and "正しくは" not in said


def test_a_fault_is_not_certain_among_bills_that_an_unknown_calculation_made(audit):
    unknown = [row(usage, more=usage * usage // 7) for usage in range(21, 81)]
    [cause] = audit([*(row(usage, more=110) for usage in (*range(3, 20), 90, 99, 120)), *unknown]).causes
    assert "was not found" in cause.doubt.text("en")


def test_a_few_bills_of_one_fault_are_found_among_many_slips(audit):
    random = Random(6)
    slips = [row(random.randint(21, 80), more=random.randint(-4000, 4000) or 1) for _ in range(500)]
    typed = [row(usage, unit_B="225.27") for usage in range(23, 80, 5)]
    done = audit([*slips, *typed, *(row(usage) for usage in range(21, 81) for _ in range(15))])
    assert [cause.used for cause in done.causes] == [D("225.27")]
