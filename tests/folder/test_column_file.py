from datetime import date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path

import pytest

from reconcile.core.messages import msg
from reconcile.core.months import Month
from reconcile.core.usage import Options, Particulars, Period, PeriodKind
from reconcile.folder.column_file import Columns
from reconcile.folder.typed_json import UnknownTypeError
from reconcile.intake.bills.bill import Flaws, Printing
from reconcile.intake.formats.cells import Damage
from reconcile.intake.tables.values import DamagedId


def stored(**columns):
    Columns.of(columns.items()).write(Path("c.zip"), "key")
    return Columns.read(Path("c.zip"), "key")


def test_values_come_back_with_their_types():
    values = [
        *(1184, Decimal(1184), Decimal("1184.00"), 1184.0, 1, True, None, "1", DamagedId("1"), "あ,\n\udc80"),
        *(
            (1184,),
            (Decimal("1184.00"),),
            date(2026, 1, 2),
            datetime(2026, 1, 2, 3),
            time(4),
            timedelta(1, 2),
        ),
        Period(date(2026, 1, 2), date(2026, 2, 1), PeriodKind.CLOSING),
        Particulars(2, options=Options(frozenset({"a"}))),
        Flaws(problems=(msg("cell.blank", month=Month(2026, 1)),)),
        *(Damage("error", "#N/A"), {(1, 2): 3}),
    ]
    found = stored(column=values).whole("column")
    assert [(type(value), repr(value)) for value in found] == [(type(value), repr(value)) for value in values]


def test_any_rows_can_be_had_alone():
    columns = stored(many=[f"a,\n{n % 300}" for n in range(700)], none=[])
    assert columns.some("many", [0, 31, 32, 299, 699]) == [f"a,\n{n}" for n in (0, 31, 32, 299, 99)]
    assert columns.some("none", []) == columns.whole("none") == []


def test_what_is_known_by_its_identity_stays_one_or_two():
    one, other = Printing(("tax",)), Printing(("tax",))
    columns = stored(a=[one, other], b=[(one,)])
    first, second = columns.whole("a")
    assert first is columns.whole("b")[0][0] and first is not second and second.keys == ("tax",)


def test_another_type_is_refused():
    with pytest.raises(UnknownTypeError):
        stored(column=[Path()])
