"""Faults on the same bills, where the first to be seen holds a part of another. The months are invented."""

from dataclasses import replace
from decimal import Decimal as D

import pytest

from benchmarks.causes import audited, scored, some_kinds
from devtools.faults import Fault, in_table, planted_month, rounding, term
from reconcile.audit.causes import trying


def constant(yen):
    return Fault("constant", "constant-amount", yen, lambda terms: replace(terms, extra=yen))


TAX_ADDED = Fault("tax-added", "tax-added", mistake="tax-added")
STACKED = {
    "a typo beneath a month's lag": [
        Fault("unit price", "wrong-figure", D("148.96"), in_table(1, 3, "148.96"), by=D("-0.01")),
        term("percentage", percent="4"),
        Fault("fuel-month", "fuel-month", mistake="fuel-month"),
    ],
    "a cap beneath a constant amount": [
        term("cap", discount_cap=200),
        constant(22),
    ],
    "a basic charge beneath a discount's rounding": [
        rounding("discount", "up"),
        Fault("basic charge", "wrong-figure", D(640), in_table(0, 1, "640")),
    ],
    "a constant amount beneath a coefficient, where a cap bends the differences": [
        term("coefficient", coefficient="0.087"),
        term("cap", discount_cap=200),
        constant(22),
    ],
    "a calorific value that a rounding partly cancels": [
        rounding("v2", "up"),
        term("calorific value", new_mj="54"),
    ],
    "two on every bill, and a third on the table that most bills have": [
        constant(-110),
        term("percentage", percent="2.5"),
        Fault("basic charge", "wrong-figure", D(1400), in_table(1, 1, "1400")),
    ],
    "a constant amount beneath added tax, where a cap spares only the smallest bills": [
        constant(330),
        TAX_ADDED,
        term("cap", discount_cap=200),
    ],
    "a discount left out beneath a constant amount, which looks like a cap": [
        Fault("discount-missing", "discount-missing", mistake="discount-missing"),
        constant(-55),
    ],
    "a limit, below which the bills have a fault of their own": [
        Fault("limit", "wrong-figure", 15, in_table(0, 0, 15)),
        Fault("unit price", "wrong-figure", D("176.90"), in_table(0, 3, "176.90"), by=D(5)),
        constant(100),
    ],
}


def assert_named(month, folder):
    audit = audited(month.rows, folder)
    counts, missed = scored(month, audit)
    assert not missed and counts["faults"] == len(audit.causes) == len(month.faults)
    assert counts["sharing"] >= 0.97 * counts["bills"]


@pytest.mark.parametrize("name", STACKED)
def test_each_of_the_faults_is_named_with_its_figure(tmp_path, name):
    assert_named(planted_month(1, STACKED[name], customers=200, slips=0), tmp_path)


def test_split_bills_that_fit_by_chance_do_not_make_a_coefficient_a_shift_of_both_editions(tmp_path):
    faults = [term("coefficient", coefficient="0.081"), replace(rounding("v2", "up"), kind="V2")]
    assert_named(planted_month(2, faults, customers=1000, slips=0), tmp_path)


def test_two_unit_prices_that_are_found_in_turn_become_one_coefficient(tmp_path):
    faults = [
        term("coefficient", coefficient="0.081"),
        Fault("basic charge", "wrong-figure", D(640), in_table(0, 1, "640")),
        Fault("proration-missing", "proration-missing", mistake="proration-missing"),
    ]
    assert_named(planted_month("w2", faults, customers=400), tmp_path)


def test_a_few_bills_show_that_99_yen_are_100_on_a_discount_that_is_rounded_up(tmp_path):
    assert_named(planted_month(3, [rounding("discount", "up"), constant(100)], 200, slips=0), tmp_path)


def test_a_fault_of_every_bill_is_seen_on_whole_months_where_split_ones_have_another(tmp_path):
    faults = [term("coefficient", coefficient="0.0785"), replace(rounding("v2", "up"), kind="V2")]
    month = planted_month("8264/21", faults, customers=2500, slips=0)
    audit = audited(month.rows, tmp_path)
    counts, _ = scored(month, audit)
    # Several changes of the adjustment give these nine sen, so its figure is not asked for.
    assert len(audit.causes) == 2 and counts["sharing"] == counts["bills"] and not counts["false"]


BENCHMARK_MONTHS = {
    "a limit, and a district's unit price on some of its bills": (1471, 35),
    "a pair that gives whole tables, where one constant gives more bills": (8264, 38),
    "four sen on one table, which look like a rounding": (9523, 14),
    "two districts a few sen out, which a choice of roundings would hide": (8264, 36),
    "a base price, and a few sen less on the table that most bills have": (7301, 18),
    "two faults in one district": (2684, 7),
    "a cap beneath a constant amount, which looks like no discount": (6150, 37),
}


@pytest.mark.parametrize("name", BENCHMARK_MONTHS)
def test_faults_are_named_among_thousands_of_bills_and_some_slips(tmp_path, name):
    seed, number = BENCHMARK_MONTHS[name]
    assert_named(planted_month(f"{seed}/{number}", some_kinds(number, seed)), tmp_path)


def test_swapped_calorific_values_are_named_as_such_and_another_is_never_certain(tmp_path):
    def swapped(terms):
        return replace(terms, old_mj=terms.new_mj, new_mj=terms.old_mj)

    def causes(fault):
        audit = audited(planted_month(1, [fault], customers=300, slips=0).rows, tmp_path)
        return [(cause.code, cause.is_certain) for cause in audit.causes]

    assert causes(Fault("calorific value", "wrong-figure", change=swapped)) == [("split-swapped", True)]
    assert causes(term("calorific value", new_mj="54")) == [("wrong-figure", False)]


def test_a_split_by_days_that_fits_only_some_bills_is_not_certain(tmp_path):
    month = planted_month("5813/32", some_kinds(32, 5813))
    counts, _ = scored(month, audited(month.rows, tmp_path))
    assert counts["sharing"] and not counts["false"]


def test_a_districts_missing_adjustment_is_not_put_down_to_the_one_table_that_shows_it_plainly(tmp_path):
    month = planted_month("77/12", some_kinds(12, 77))
    counts, missed = scored(month, audited(month.rows, tmp_path))
    assert not missed and not counts["false"]


def test_a_search_that_runs_out_of_work_is_certain_of_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(trying, "_MOST_STACKED", 0)
    monkeypatch.setattr(trying, "_STACKED_FOR_EACH", 0)
    month = planted_month("spent", STACKED["a cap beneath a constant amount"], 600)
    causes = audited(month.rows, tmp_path).causes
    assert causes and not any(cause.is_certain for cause in causes)
