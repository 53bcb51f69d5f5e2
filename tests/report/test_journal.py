"""Journal entries, on invented amounts."""

from datetime import date
from decimal import Decimal
from io import BytesIO

import pytest

from reconcile.core.roles import Role, accounts_of
from reconcile.report.papers.journal import Entry, write_journal
from reconcile.report.papers.yayoi import fits_yayoi, write_yayoi
from tests.support import read_csv


def lines(path, entries, role, **named):
    with path.open("wb") as out:
        write_journal(out, entries, role, accounts_of(role, named, "ja"), "ja")
    return [(r["借方勘定科目"], r["借方金額"], r["貸方勘定科目"], r["貸方金額"]) for r in read_csv(path)]


ENTRY = Entry(date(2024, 3, 31), "ガス", "相手", 1100, 100, 10, "=1+1")


@pytest.mark.parametrize(("role", "tax"), [(Role.CUSTOMER, "仮払消費税等"), (Role.UTILITY, "仮受消費税等")])
def test_an_expense_is_debited_and_income_credited_and_a_reversal_undoes_it(tmp_path, role, tax):
    debits = [("ガス", "1000", "相手", "1000"), (tax, "100", "相手", "100")]
    credits = [("相手", "1000", "ガス", "1000"), ("相手", "100", tax, "100")]
    found = lines(tmp_path / "j.csv", [ENTRY, ENTRY.reversed(date(2024, 4, 1), "")], role)
    assert found == (debits + credits if role is Role.CUSTOMER else credits + debits)


def test_books_with_no_tax_account_get_one_line_and_a_memo_stays_text(tmp_path):
    assert lines(tmp_path / "j.csv", [ENTRY], Role.CUSTOMER, tax="") == [("ガス", "1100", "相手", "1100")]
    assert read_csv(tmp_path / "j.csv")[0]["摘要"] == "'=1+1"


def test_yayoi_leaves_the_tax_in_books_that_have_no_account_for_it():
    write_yayoi(out := BytesIO(), [ENTRY], Role.CUSTOMER, accounts_of(Role.CUSTOMER, {"tax": ""}, "ja"))
    cells = out.getvalue().decode("cp932").split(",")
    assert (*cells[7:10], cells[16]) == ("課対仕入込10%", "1100", "0", "1+1")


def test_yayoi_takes_no_sen():
    assert fits_yayoi([ENTRY]) and not fits_yayoi([ENTRY._replace(amount=Decimal("1100.5"))])
