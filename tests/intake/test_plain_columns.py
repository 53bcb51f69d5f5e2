"""A batch that is parsed in one go must give what each cell gives by itself."""

import pytest

from reconcile.intake.tables import values
from reconcile.intake.tables.plain_columns import plain_column
from reconcile.intake.tables.reader import DITTOS

ODD = [
    *("", " ", "-", "該当なし", "　該当なし　　　　", "0012", "１２", "²", "1.5", "1E+15"),
    *(" 12 ", "9" * 13, "-3"),
    *(0.0, -1.0, 1.5, 1e12, 1e15, float("nan"), float("inf"), True, 7),
]  # fmt: skip
PLAIN = [
    (values.index, 120.0),
    (values.index, "120"),
    (values.identifier, 120.0),
    (values.identifier, "00120"),
    (values.text, " 架空需要家120 "),
]


@pytest.mark.parametrize(("parse", "plain"), PLAIN)
def test_a_batch_is_read_as_its_cells_are_or_left_to_them(parse, plain):
    assert plain_column(parse, [plain], {type(plain)}) == [parse(plain)]
    for odd in ODD:
        if found := plain_column(parse, [plain, odd], {type(plain), type(odd)}):
            assert (found[1], type(found[1])) == (parse(odd), type(parse(odd)))


@pytest.mark.parametrize(("parse", "plain"), PLAIN)
def test_a_ditto_mark_is_never_taken_for_a_value(parse, plain):
    for ditto in DITTOS:
        assert plain_column(parse, [plain, f" {ditto}   "], {type(plain), str}) is None
