"""Faults on the same bills, where the first to be seen holds a part of another. The months are invented."""

from dataclasses import replace
from decimal import Decimal as D

import pytest

from benchmarks.causes import audited, scored
from devtools.faults import Fault, in_table, planted_month, rounding, term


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
}


@pytest.mark.parametrize("name", STACKED)
def test_each_of_the_faults_is_named_with_its_figure(tmp_path, name):
    month = planted_month(1, STACKED[name], customers=200, slips=0)
    audit = audited(month.rows, tmp_path)
    counts, missed = scored(month, audit)
    assert not missed and counts["faults"] == len(audit.causes) == len(STACKED[name])
    assert counts["sharing"] >= 0.97 * counts["bills"]
