"""What tells one line of the findings from another, and how a stored key finds its bill. All are invented."""

import pytest

from reconcile.audit.line_keys import LineKeys, is_same_share
from reconcile.core.note_keys import Identity, NoteKey
from tests.auditing import REBILL, UNKNOWN, audit_of
from tests.months import row
from tests.support import write_csv

UNREAD = {"お客さま番号": "", "今回検針日": "?", "ガス料金": "?"}


def keys_of(*rows, **options):
    audit = audit_of(list(rows), **options)
    customers = [result.bill.customer_id or "" for result in audit.results]
    return LineKeys(audit.results, customers, audit.library.catalogue), list(audit.results)


@pytest.mark.parametrize(
    ("first", "second", "field", "value"),
    [
        ({}, {"供給地点特定番号": "P"}, "supply", "P"),
        ({}, {"お客さま名": "架空"}, "supply", ""),
        ({}, {"お客さま番号": "", "お客さま名": "架空"}, "supply", "架空"),
        ({}, UNREAD, "supply", "0.csv 3"),
        ({}, UNREAD | {"お客さま番号": "2"}, "supply", ""),
        ({}, UNREAD | {"お客さま名": "架空"}, "supply", "架空"),
        ({}, UNREAD | {"今回検針日": "2026-06-10"}, "supply", ""),
        ({}, REBILL, "slip", "rebill"),
        ({}, {"今回検針日": "2026-06-11"}, "end", "2026-06-11"),
        (UNKNOWN, {"契約種別": "他の料金"}, "tariff", "他の料金"),
        (UNKNOWN, UNKNOWN | {"事業者": "他のガス"}, "utility", "他のガス"),
    ],
)
def test_a_key_holds_what_tells_its_bill_from_the_one_before(first, second, field, value):
    keys, results = keys_of(row(6) | first, row(6) | second)
    assert getattr(keys.of(results[1]).bill, field) == value


def test_a_key_has_its_codes_in_order_and_a_month_only_without_a_period():
    keys, [result] = keys_of(row(6, over=500, 日数=3))
    assert (keys.of(result).codes, keys.of(result).month) == ("overcharged;field:days;unexplained", "")


def test_a_likely_total_is_among_the_amounts_only_where_it_is_flagged():
    rows = [row(6, usage, f"c{usage}", 基本料金=1232, 単位料金="209.80") | UNKNOWN for usage in (35, 41, 60)]
    keys, results = keys_of(*rows, row(6, 40, over=40, 基本料金=1232, 単位料金="210.80") | UNKNOWN)
    assert [keys.of(results[at]).amounts for at in (0, 3)] == ["8575///", "9664////9624"]


def test_a_shared_line_is_of_its_own_bills_month_or_else_of_the_runs():
    keys, results = keys_of(row(5), row(6), row(6) | UNREAD)
    assert [keys.shared(Identity("shared"), [results[at]]).month for at in (0, 2)] == ["2026-05", "2026-06"]


def test_a_key_finds_a_changed_total_only_where_there_was_and_is_one_bill():
    alone, [right] = keys_of(row(6))
    twins, both = keys_of(row(6, over=1), row(6, over=2))
    key = alone.of(right)._replace(billed="9000")
    assert alone.find(key) == right
    assert alone.find(key._replace(siblings=2)) == twins.find(key) == "ambiguous"
    assert twins.find(twins.of(both[1])._replace(occurrence=1)) == "gone"
    assert alone.find(key._replace(bill=key.bill._replace(customer="2"))) == "gone"


def test_a_shared_line_is_the_same_only_with_the_same_kind_of_message():
    def key(message, month="2026-06"):
        return NoteKey(Identity("shared", "x", message), 0, 1, "1", "1///", "", month=month)

    assert is_same_share(key("missing.tariff a"), key("missing.tariff b"))
    assert not is_same_share(key("missing.tariff"), key("missing.prices"))
    assert not is_same_share(key("a"), key("b"))
    assert is_same_share(key("a", month=""), key("a"))


def test_bills_that_name_no_tariff_have_their_contracts():
    listed = write_csv("c.csv", [{"customer_id": 1, "tariff": "一般料金"}])
    keys, results = keys_of(row(6, 契約種別=""), row(6, 30, "2", 契約種別=""), contracts=listed)
    assert [keys.of(result).bill.tariff for result in results] == ["trial", ""]
