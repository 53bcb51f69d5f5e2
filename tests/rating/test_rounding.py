from decimal import Decimal

import pytest

from reconcile.core.exact import Rounding

AS_DECIMAL_HAS_THEM = {
    "down": "ROUND_DOWN",
    "up": "ROUND_UP",
    "half-up": "ROUND_HALF_UP",
    "floor": "ROUND_FLOOR",
}
VALUES = [
    sign * Decimal(text) for text in ("0", "0.005", "0.5", "12.72024", "15", "149.99") for sign in (1, -1)
]


@pytest.mark.parametrize("mode", AS_DECIMAL_HAS_THEM)
@pytest.mark.parametrize("places", [-2, -1, 0, 2])
def test_a_rounding_agrees_with_decimals_on_both_sides_of_zero(mode, places):
    expected = [value.quantize(Decimal(f"1e{-places}"), AS_DECIMAL_HAS_THEM[mode]) for value in VALUES]
    assert [Rounding(mode, places).apply(value) for value in VALUES] == expected
