"""When the faults that were found are certain, and a bill that has a slip as well. The bills are invented."""

from decimal import Decimal as D
from random import Random

import pytest

from benchmarks.causes import audited, scored
from devtools.faults import Fault, in_table, planted_month, term
from tests.audit.test_root_causes import USAGES, audit, row  # noqa: F401 (a fixture)
from tests.audit.test_stacked_faults import constant

TYPO = {"unit_B": "212.57"}
OF_B = [usage for usage in range(21, 81) for _ in range(3)]


def doubts(done):
    return {cause.used: cause.doubt and cause.doubt.key for cause in done.causes}


LEFT = {
    "some bills of every usage, by a curve": lambda at, usage: (at % 6 == 0) * (300 + usage**3 // 200),
    "a yen or two on bills here and there": lambda at, usage: (at % 8 == 0) * (-2, 1, 2, -1, 2)[at // 8 % 5],
    "all the largest bills": lambda at, usage: (usage >= 70) * Random(at).randint(-900, 900),
}


@pytest.mark.parametrize("name", LEFT)
def test_a_figure_that_leaves_a_pattern_is_not_certain(audit, name):  # noqa: F811
    done = audit([row(usage, LEFT[name](at, usage), **TYPO) for at, usage in enumerate(OF_B)])
    assert doubts(done)[D("212.57")] == "changed.pattern-left"


def test_a_figure_that_leaves_as_many_scattered_slips_is_certain(audit):  # noqa: F811
    slip = Random(1).randint
    done = audit([row(usage, (at % 7 == 0) * slip(-900, 900), **TYPO) for at, usage in enumerate(OF_B)])
    assert doubts(done) == {D("212.57"): None}


def test_five_faults_on_the_same_bills_are_named_and_none_is_certain(tmp_path):
    faults = [
        constant(100),
        term("cap", discount_cap=200),
        Fault("basic charge", "wrong-figure", D(640), in_table(0, 1, "640")),
        Fault("basic charge", "wrong-figure", D(2000), in_table(2, 1, "2000")),
        Fault("limit", "wrong-figure", 25, in_table(0, 0, 25)),
    ]
    month = planted_month(1, faults, customers=400, slips=0)
    done = audited(month.rows, tmp_path)
    assert not scored(month, done)[1]
    assert set(doubts(done).values()) == {"changed.patchwork"}


def test_a_slip_beside_the_months_fault_is_named_and_decided_by_itself(audit):  # noqa: F811
    # 1,300 + 212.57 x 30 is 7,677, and with 40 m3 it is 9,802.
    swapped = row(30) | {"total": 7767}
    misread = row(40, **TYPO) | {"previous_index": 100, "current_index": 130}
    rows = [row(usage, **TYPO) | {"previous_index": "", "current_index": ""} for usage in USAGES]
    done = audit([*rows, swapped, misread])
    [cause] = done.causes
    for result, code in zip(list(done.results)[-2:], ("transposed", "usage"), strict=True):
        assert list(result.codes[:2]) == [code, "wrong-figure"] and not result.findings.cause_ids
    assert cause.is_certain
