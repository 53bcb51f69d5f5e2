"""割引額 is within the gas charge, whether or not either is right."""

from pathlib import Path

from tests.support import bill, sheet_text


def test_a_wrong_bills_discount_is_not_taken_off_its_invoice_again(check):
    # The tariff gives 8,269 less 248.
    rows = bill(total=8100, discount=250), bill(customer_id="2", discount=248)
    check(*rows, control_total=16121, output="r.xlsx")
    said = sheet_text(Path("r.xlsx"), "Summary")
    assert "ledger's total" in said and "15,871" not in said
