import os
import pickle
import sqlite3
from collections import Counter
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path

import pytest

from reconcile.core.messages import ReconcileError, msg
from reconcile.core.usage import Period, PeriodKind
from reconcile.folder.log import DecisionLog
from reconcile.intake.tables.values import DamagedId
from reconcile.store.held_rows import HeldRows
from reconcile.store.overflow import Overflow
from reconcile.store.packing import pack, pack_rows, unpack, unpack_rows
from reconcile.store.scratch import Scratch
from reconcile.store.shared_column import SharedColumn
from reconcile.store.table import grouped, whole_keys

ODD = (
    *(
        None,
        True,
        1,
        1.5,
        "",
        "=1",
        "\udc80\x00",
        10**30,
        Decimal("1184.00"),
        Decimal("1184"),
        DamagedId("1"),
    ),
    *(date(2026, 1, 2), datetime(2026, 1, 2, 3), time(4), timedelta(5), (), ("a", 1), (date(2026, 1, 2), "")),
)


@pytest.fixture(params=["held", "stored"])
def settle(request):
    """Returns a function that gives held rows as they are, or in SQLite."""
    return (lambda rows: rows) if request.param == "held" else HeldRows.stored


def test_every_kind_of_cell_comes_back_as_it_was(settle):
    rows, held = [(value, None, "plain") for value in ODD], HeldRows(3)
    held.add([0] * len(ODD), {0: ODD, 2: ["plain"] * len(ODD)})
    store = settle(held)
    back = list(store.at(range(len(rows))))
    assert repr(back) == repr(rows) and [type(row[0]) for row in back] == list(map(type, ODD))
    assert [list(store.at(some)) for some in ([3, 1, 3], [2], [])] == [
        [rows[3], rows[1], rows[3]],
        [rows[2]],
        [],
    ]
    assert repr(unpack_rows(pack_rows([ODD]))) == repr([ODD])


def test_a_column_that_only_some_rows_have_is_blank_in_the_others(settle):
    held = HeldRows(3)
    held.add([1], {0: ["a"]})
    held.add([2, -3], {1: ["b", "c"]})
    store = settle(held)
    store.put([1], [(None, None, "d")])
    assert list(store.at(range(3))) == [("a", None, None), (None, None, "d"), (None, "c", None)]
    assert list(map(list, store.columns([2, 0], [1, 0]))) == [["d", None], [None, "a"]]
    store.put_keys([0], [2])
    assert (list(store.under({2})), list(store.keyless())) == ([0, 1], [2])


def test_records_come_back_with_their_types():
    record = (
        Period(date(2026, 1, 1), date(2026, 1, 31), PeriodKind.CLOSING),
        msg("a.b", c=Counter("x").total()),
    )
    assert repr(unpack(pack([record, Counter("xx"), {1}]))) == repr([record, Counter("xx"), {1}])


@pytest.mark.parametrize("value", [os.getcwd, Path("a"), DecisionLog, msg, eval])
def test_nothing_but_data_is_loaded(value):
    with pytest.raises(pickle.UnpicklingError):
        unpack(pickle.dumps(value))


def test_a_keys_rows_come_together_with_the_history_first(as_large, settle):
    as_large()
    held = HeldRows(1)
    held.add([n % 3 for n in range(12)], {0: range(12)})
    held.delete([4])
    store = settle(held)
    assert [page.positions for page in whole_keys(store.by_key(6))] == [
        [6, 9, 0, 3],
        [7, 10, 1],
        [8, 11, 2, 5],
    ]
    assert [n for page in store.by_key(12, {2}) for n in page.positions] == [2, 5, 8, 11]
    pages = list(grouped([[(n % 3, n) for n in range(12)]]))
    assert pages == [[0, 3, 6, 9, 1, 4, 7, 10], [2, 5, 8, 11]]


@pytest.mark.parametrize("distinct", [256, 257, 65_536, 65_537])
def test_a_shared_column_holds_any_number_of_values(distinct):
    column = SharedColumn()
    column.extend_with("first", 2)
    column.extend(range(distinct - 2))
    column.put([1], ["last"])
    assert list(column.at([0, 1, distinct - 1])) == ["first", "last", distinct - 3]
    assert list(column.ask(str, range(distinct)))[-1] == str(distinct - 3)


def test_values_beyond_those_held_keep_their_order():
    overflow = Overflow(2)
    for value in range(5):
        overflow.add([value])
    assert list(overflow) == list(overflow) == [[0], [1], [2], [3], [4]]


def test_only_a_fault_of_the_disk_is_called_one():
    database = Scratch("CREATE TABLE t (a); PRAGMA max_page_count = 3")
    with pytest.raises(ReconcileError, match="disk is full"):
        database.write("INSERT INTO t VALUES (?)", [(bytes(10**6),)])
    with pytest.raises(sqlite3.OperationalError):
        database.read("SELECT nothing FROM t")


def test_a_column_answers_for_the_values_that_its_rows_have_now():
    column = SharedColumn[int]()
    column.extend([0, 0, 0, 2])
    for rows, value, expected in ((range(3), 5, [2, 2, 2, 5]), ([1], 10, [2, 1, 2, 5])):
        column.put(rows, [value] * len(rows))
        assert list(column.ask(lambda number: 10 // number, range(4))) == expected
    column.extend([1])
    assert list(column.ask(lambda number: 10 // number, range(5))) == [2, 1, 2, 5, 10]
