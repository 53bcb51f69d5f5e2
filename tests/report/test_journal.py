"""Journal entries, on invented amounts."""

import csv
from datetime import date
from decimal import Decimal
from io import BytesIO

import pytest

from reconcile.core.roles import Role, accounts_of
from reconcile.report.papers.journal import Entry, write_journal
from reconcile.report.papers.packages import PACKAGES, is_first_line, is_in_whole_yen, write_for_package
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


def exported(name, entry, role=Role.CUSTOMER, **named):
    write_for_package(out := BytesIO(), PACKAGES[name], [entry], role, accounts_of(role, named, "ja"))
    assert is_first_line(out.getvalue().splitlines()[0])
    return out.getvalue().decode("utf-8-sig" if name == "freee" else "cp932").splitlines()


def test_yayoi_leaves_the_tax_in_books_that_have_no_account_for_it():
    cells = exported("yayoi", ENTRY, tax="")[0].split(",")
    assert (*cells[7:10], cells[16]) == ("課対仕入込10%適格", "1100", "0", "1+1")


def test_only_a_purchase_since_october_2023_is_qualified():
    earlier = ENTRY._replace(day=date(2023, 9, 30))
    assert "適格" not in "".join([*exported("yayoi", earlier), *exported("moneyforward", earlier)])
    assert ",課税売上内10%,1100,100," in exported("yayoi", ENTRY, Role.UTILITY)[0]


@pytest.mark.parametrize(
    ("name", "columns", "cells"),
    [
        (
            "freee",
            33,
            "[表題行]=[明細行];日付=2024/03/31;伝票番号=1;借方勘定科目=ガス;借方取引先=架空ガス;借方部門=東;借方金額=1100;"
            "借方税区分=課対仕入10%;借方税額=100;貸方勘定科目=相手;貸方取引先=架空ガス;貸方部門=東;貸方金額=1100;"
            "貸方税区分=対象外;貸方税額=0;摘要=1+1",
        ),
        (
            "moneyforward",
            27,
            "取引No=1;取引日=2024/03/31;借方勘定科目=ガス;借方部門=東;"
            "借方取引先=架空ガス;借方税区分=課税仕入 10%;"
            "借方インボイス=適格;借方金額(円)=1100;借方税額=100;貸方勘定科目=相手;貸方部門=東;貸方取引先=架空ガス;"
            "貸方税区分=対象外;貸方金額(円)=1100;貸方税額=0;摘要=1+1",
        ),
    ],
)
def test_a_package_has_its_own_columns_and_tax_classes(name, columns, cells):
    [line] = csv.DictReader(exported(name, ENTRY._replace(department="東", partner="架空ガス")))
    assert len(line) == columns and ";".join(f"{key}={cell}" for key, cell in line.items() if cell) == cells


@pytest.mark.parametrize("name", PACKAGES)
def test_a_transfer_has_no_class_of_tax_and_interest_is_exempt(name):
    interest = ENTRY._replace(tax=0, percent=None)
    assert "非課" in exported(name, interest)[-1]
    assert exported(name, interest._replace(is_transfer=True))[-1].count("対象外") == 2


def test_a_package_takes_no_sen():
    assert is_in_whole_yen([ENTRY]) and not is_in_whole_yen([ENTRY._replace(amount=Decimal("1100.5"))])
