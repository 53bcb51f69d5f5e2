"""The benchmark of documents gives each made-up result the verdict that it deserves."""

import pytest

from benchmarks.documents import judge

PERIOD = {"period_start": "2026-10-16", "period_end": "2026-11-17", "page": "1"}
FIRST = {**PERIOD, "customer_id": "012-345", "usage": "14", "billed_total": "4057", "expected_total": "4057"}
SECOND = {**PERIOD, "customer_id": "678-901", "usage": "52", "billed_total": "9000", "expected_total": "8000"}
RIGHT = [{**FIRST, "status": "ok"}, {**SECOND, "status": "overcharged"}]


def verdicts(results):
    return [verdict for verdict, _, _ in judge([FIRST, SECOND], results)]


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({}, "exact"),
        ({"customer_id": "012345", "usage": "14.0"}, "exact"),
        ({"customer_id": "12-345"}, "wrong"),
        ({"period_start": "2026-10-15"}, "wrong"),
        ({"period_end": "2025-11-17"}, "wrong"),
        ({"usage": "41"}, "wrong"),
        ({"billed_total": "4051"}, "wrong"),
        ({"expected_total": "4051"}, "wrong"),
        ({"status": "undercharged"}, "wrong"),
        ({"customer_id": ""}, "asked"),
        ({"status": "review"}, "asked"),
        ({"status": "unverifiable", "usage": "41", "expected_total": ""}, "asked"),
        ({"status": "skipped"}, "missed"),
    ],
)
def test_a_row_is_judged_against_its_own_bill(change, expected):
    assert verdicts([RIGHT[1], {**RIGHT[0], **change}]) == [expected, "exact"]


def test_a_proved_row_that_is_no_bill_is_invented():
    receipt = {**RIGHT[0], "usage": "20", "billed_total": "5428", "expected_total": "5428"}
    assert verdicts([receipt, *RIGHT]) == ["exact", "exact", "invented"]
    assert verdicts([*RIGHT, RIGHT[0]]) == ["exact", "exact", "invented"]
    assert verdicts([{**receipt, "status": "invalid"}, *RIGHT]) == ["exact", "exact"]


def test_a_refused_file_misses_every_bill():
    assert verdicts([]) == ["missed", "missed"]
