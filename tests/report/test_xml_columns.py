"""A column's cells are the same whether they are made in one go or one by one."""

from decimal import Decimal

import pytest

from reconcile.report.xlsx.columns import Styled
from reconcile.report.xlsx.sheet_xml import Cells

CELLS = Cells({"text": "1", "yen": "2", "sen": "3"})
ODD = ["", " a", "a\u3000", "a\u3000b", "a\nb", "a&b", "<", "_x0041_", "\x01", "\ud800", "%b", "長" * 40_000]


@pytest.mark.parametrize("odd", [*ODD, None, -5, Decimal("1.5")], ids=lambda odd: ascii(odd)[:20])
@pytest.mark.parametrize("usual", [[f"名{n}" for n in range(40)], list(range(40))], ids=["text", "numbers"])
def test_one_odd_cell_among_many_that_differ(usual, odd):
    values = [*usual, odd]
    assert Styled(CELLS, "yen").all(values) == [CELLS.xml(value, "yen") for value in values]
