"""Lists of receipts and bank statements. Headers are the banks' own; names and figures are invented."""

from datetime import date

import pytest
import xlsxwriter

from reconcile.core.messages import LANGUAGES, ReconcileError
from reconcile.core.months import Month
from reconcile.intake.payments.files import holds_payments, read_payments
from reconcile.intake.tables.headers import Renaming

NEAR = date(2026, 11, 30)
RECEIPTS = "入金日,お客様番号,調定年月,入金区分,入金額"


@pytest.fixture
def saved(tmp_path):
    def save(text):
        path = tmp_path / "payments.csv"
        path.write_bytes(text.replace(";", "\r\n").encode("cp932") + b"\r\n")
        return path

    return save


@pytest.fixture
def read(saved):
    return lambda text, renaming=None: read_payments(saved(text), "payments.csv", renaming, NEAR)


def amounts(found):
    assert [payment.problem for payment in found.payments if payment.problem] == []
    return [payment.amount for payment in found.payments]


def is_clean(found):
    return not found.faults and not any(left.is_open for left in found.file.left_out)


def told(found):
    messages = [*found.faults, *(p.problem for p in found.payments if p.problem)]
    messages += [left.warning for left in found.file.left_out]
    return " ".join(message.text(lang) for message in messages for lang in LANGUAGES)


@pytest.mark.parametrize("day", ["20261112", "2026/11/12", "R8.11.12", "令和8年11月12日", "081112", "11/12"])
@pytest.mark.parametrize("month", ["202611", "2026年11月分", "R8.11"])
def test_a_receipt_is_read_however_its_dates_are_written(read, day, month):
    found = read(f'入金一覧表;出力日,2026/12/01;;{RECEIPTS};{day},0401,{month},コンビニ,"6,197";合計,,,,6197')
    (payment,) = found.payments
    assert payment[2:] == (
        5,
        "receipts",
        date(2026, 11, 12),
        6197,
        "0401",
        Month(2026, 11),
        None,
        "コンビニ",
        False,
        None,
    )
    assert is_clean(found) and found.file.role == "payments"


def test_a_month_with_no_year_is_the_last_before_the_payment(read):
    assert read(f"{RECEIPTS};20270108,1,12月分,,500").payments[0].month == Month(2026, 12)


def test_a_workbook_is_read_sheet_by_sheet_and_its_cover_must_agree(tmp_path):
    def read_with(total):
        with xlsxwriter.Workbook(path := tmp_path / "paid.xlsx", {"default_date_format": "yyyy/m/d"}) as book:
            book.add_worksheet("表紙").write_row(0, 0, ["合計金額", total])
            for name, amount in (("10月", 7000), ("11月", 8000)):
                sheet = book.add_worksheet(name)
                sheet.write_row(0, 0, ["支払日", "支払先", "請求書番号", "支払額"])
                sheet.write_row(1, 0, [date(2026, 11, 5), "見本ガス", 900 + amount, amount])
        return read_payments(path)

    found = read_with(15000)
    assert [(p.sheet, p.amount, p.invoice_id, p.memo) for p in found.payments] == [
        ("10月", 7000, "7900", "見本ガス"),
        ("11月", 8000, "8900", "見本ガス"),
    ]
    assert is_clean(found) and not is_clean(read_with(16000))


@pytest.mark.parametrize(
    ("cells", "amount"),
    [("返金,500", -500), ("返金,-500", -500), ("窓口,△500", -500), ("取消,500", -500), ("返金取消,500", 500)],
)
def test_money_that_goes_back_is_negative(read, cells, amount):
    assert amounts(read(f"{RECEIPTS};20261112,1,202611,{cells}")) == [amount]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("入金日,顧客番号,入金額,返金額;20261112,1,700,;20261113,1,,200", [700, -200]),
        ("入金日,顧客番号,請求額,入金額,残高;20261112,1,900,700,200;,2,900,,900;,3,900,未入金,900", [700]),
        ("入金日,氏名,入金額,残高;20261112,甲,700,200;20261112,乙,800,0", [700, 800]),
        ("日付,顧客番号,区分,金額;20261101,1,請求,900;20261112,1,入金,700;20261113,1,出金,50", [700, -50]),
        ("支払日,状態,支払額;20261112,処理済,700;20261112,未消込,800;20261212,支払予定,900", [700, 800]),
        (
            "収納日,顧客番号,データ区分,収納金額;20261112,1,速報,700;20261112,1,確報,700;20261112,2,速報,9",
            [700, 9],
        ),
        ("支払日,摘要,支払額;20261112,10月分合計,700;20261113,山田会計,800", [700, 800]),
        ("date,customer_id,amount;2026-11-12,1,700", [700]),
    ],
)
def test_only_money_that_moved_is_a_payment(read, text, expected):
    found = read(text)
    assert amounts(found) == expected and is_clean(found)
    assert {payment.kind for payment in found.payments} == {"receipts"}


def test_a_collectors_results_say_which_debits_failed(read):
    rows = ";".join(
        f"20261126,{at},900,{cell}"
        for at, cell in enumerate(["0", "振替済", "1", "残高不足", "9", "", "?"], 1)
    )
    found = read(f"振替日,顧客番号,振替金額,振替結果;{rows}").payments
    assert [p.memo for p in found if p.is_failed] == ["資金不足", "残高不足", "振替不能（その他）"]
    assert [p.row for p in found if p.problem] == [7, 8]


def test_a_code_is_no_result_unless_it_is_a_debits(read):
    assert read("入金日,入金額,入金状況;20261112,700,0").payments[0].problem


@pytest.mark.parametrize(
    ("row", "cell"),
    [
        ("20261131,2,202611,,500", "A3"),
        ("111226,2,202611,,500", "A3"),
        (",2,202611,,500", "A3"),
        ("20261112,1.23E+15,202611,,500", "B3"),
        ("20261112,2,202613,,500", "C3"),
        ("20261112,2,202611,,五百", "E3"),
        ("20261112,2,202611,,500.5", "E3"),
        ("20261112,2,202611,,", "E3"),
    ],
)
def test_a_bad_row_names_its_cell_and_spoils_no_other(read, row, cell):
    first, bad, last = read(f"{RECEIPTS};20261112,1,202611,,700;{row};20261112,3,202611,,800").payments
    assert cell in bad.problem.text("ja")
    assert (first.amount, first.problem, last.amount, last.problem) == (700, None, 800, None)


@pytest.mark.parametrize(
    "rows",
    [
        "20261112,1,,,700;20261113,2,,,800;合計,,,,{}",
        "合計,,,,{};20261112,1,,,700;20261113,2,,,800",
        "20261112,1,,,700;小計,,,,700;20261113,2,,,800;小計,,,,800;,,,総合計,{}",
        "20261112,1,,,700;20261112,2,,,800;20261112,,,日計,{}",
    ],
)
def test_a_total_row_is_held_against_the_rows(read, rows):
    right, wrong = (read(f"{RECEIPTS};{rows.format(total)}") for total in (1500, 2400))
    assert amounts(right) == amounts(wrong) == [700, 800] and is_clean(right)
    (fault,) = wrong.faults
    assert "2,400 yen, but the rows add up to 1,500" in fault.text("en")


def test_a_total_with_no_label_is_one_only_if_it_adds_up(read):
    rows = f"{RECEIPTS};20261112,1,,,700;20261113,2,,,800;,,,,"
    assert amounts(read(f"{rows}1500")) == [700, 800]
    assert read(f"{rows}1600").payments[2].problem


def test_totals_and_rows_are_counted_across_batches(read):
    rows = ";".join(f"20261112,{number},202611,,{number}" for number in range(1, 2501))
    found = read(f"{RECEIPTS};{rows};20261112,9,202611,,x;小計,,,,1")
    assert [(p.row, p.amount) for p in found.payments if p.problem] == [(2502, 0)]
    assert is_clean(read(f"{RECEIPTS};{rows};合計,,,,{2500 * 2501 // 2}"))


def test_the_mapping_names_a_systems_own_columns(read):
    renaming = Renaming(headers={"nkdt": "paid_date", "nkgk": "paid_amount", "kcd": "customer_id"})
    (payment,) = read("NKDT,KCD,NKGK;20261112,7,700", renaming).payments
    assert (payment.date, payment.customer_id, payment.amount) == (date(2026, 11, 12), "7", 700)


# Each has 8,021 out on the 5th, 30,000 in on the 5th, and 440 out on the 20th, from 100,000.
STATEMENTS = {
    "MUFG": '"日付","摘要","摘要内容","支払い金額","預かり金額","差引残高","メモ","未資金化区分","入払区分";'
    '"2026/11/5","口座振替","ﾐﾎﾝｶﾞｽ","8,021","","91,979","","","振替支払い";'
    '"2026/11/5","振込","ﾋﾐﾂ","","30,000","121,979","","","振替入金";'
    '"2026/11/20","手数料","","440","","121,539","","","支払い"',
    "BizSTATION": "1,003,本店,1,0,普通,0012345,ﾐﾎﾝ,2026.11.1-2026.11.30,全明細,2026.12.1,9:00,,,;"
    "2,2026.11.5,口座振替,ﾐﾎﾝｶﾞｽ,8021,0,91979;2,2026.11.5,振込,ﾋﾐﾂ,0,30000,121979;"
    "2,2026.11.20,手数料,,440,0,121539;8;9,2,1,,8461,30000,100000,121539",
    "SMBC": "年月日,お引出し,お預入れ,お取り扱い内容,残高,メモ,ラベル;2026/11/20,440,,手数料,121539,,;"
    "2026/11/5,,30000,ﾋﾐﾂ,121979,,;2026/11/5,8021,,ﾐﾎﾝｶﾞｽ,91979,,",
    "Mizuho": "店番号,123;口座番号,1234567;照会期間,2026.11.01,2026.11.30;残高,121539;;"
    "明細通番,日付,お引出金額,お預入金額,残高,お取引内容;1,2026.11.05,8021,,91979,ﾐﾎﾝｶﾞｽ;"
    "2,2026.11.05,,30000,121979,ﾋﾐﾂ;3,2026.11.20,440,,121539,手数料",
    "Yucho": 'お客さま口座情報;現在高：,"121,539",円,;お客さま口座番号：10000-12345671;明細件数：3;'
    "取引日,入出金明細ＩＤ,受入金額（円）,払出金額（円）,詳細１,詳細２,現在（貸付）高,;"
    "20261105,202611050000001,,8021,自払,ﾐﾎﾝｶﾞｽ,,;20261105,202611050000002,30000,,送金,ﾋﾐﾂ,121979,;"
    "20261120,202611200000001,,440,料金,,121539,",
    "Yucho Biz": "取引日,入出金区分,取引内容,送金人名等,受入明細番号,取扱口数,取引金額,現在（貸付）高;"
    "20261120,払出,料金,,,1,440,121539;20261105,払出,自払,ﾐﾎﾝｶﾞｽ,,1,8021,91979;"
    "20261105,受入,送金,ﾋﾐﾂ,,1,30000,121979",
    "Rakuten": "取引日,入出金(円),取引後残高(円),入出金内容;20261105,-8021,91979,ﾐﾎﾝｶﾞｽ;"
    "20261105,30000,121979,ﾋﾐﾂ;20261120,-440,121539,手数料",
    "SBI": '日付,内容,出金金額(円),入金金額(円),残高(円),メモ;2026/11/20,手数料,440,,"121,539",-;'
    '2026/11/05,ﾋﾐﾂ,,"30,000","121,979",-;2026/11/05,ﾐﾎﾝｶﾞｽ,"8,021",,"91,979",-',
    "PayPay": "操作日(年),操作日(月),操作日(日),操作時刻(時),取引順番号,摘要,お支払金額,お預り金額,残高,メモ;"
    "2026,11,5,9,101,ﾐﾎﾝｶﾞｽ,8021,,91979,;2026,11,5,10,201,ﾋﾐﾂ,,30000,121979,;"
    "2026,11,20,9,101,手数料,440,,121539,",
    "coded": "勘定日,入払区分,取引金額,振込依頼人名,摘要;081105,2,8021,,ﾐﾎﾝｶﾞｽ;81105,1,30000,ﾋﾐﾂ,;"
    "081120,2,440,,",
    "passbook": "日付,摘要,お支払金額,お預り金額,差引残高;11/1,繰越,,,100000;11/5,ﾐﾎﾝｶﾞｽ,-8021,,91979;"
    "11/5,ﾋﾐﾂ,,30000,121979;11/20,手数料,-440,,121539;合計,,-8461,30000,",
    "plain": "日付,摘要,区分,金額,残高;2026/11/5,ﾐﾎﾝｶﾞｽ,出金,8021,91979;2026/11/5,ﾋﾐﾂ,入金,30000,121979;"
    "2026/11/20,手数料,出金,440,121539",
}


@pytest.mark.parametrize("bank", STATEMENTS)
def test_each_banks_statement_gives_the_same_lines(read, saved, bank):
    found = read(STATEMENTS[bank])
    lines = sorted((p.amount, p.date, p.kind, p.problem, "ﾐﾎﾝｶﾞｽ" in p.memo) for p in found.payments)
    assert lines == [
        (-8021, date(2026, 11, 5), "statement", None, True),
        (-440, date(2026, 11, 20), "statement", None, False),
        (30000, date(2026, 11, 5), "statement", None, False),
    ]
    assert is_clean(found) and holds_payments(saved(STATEMENTS[bank]))


@pytest.mark.parametrize("bank", [bank for bank in STATEMENTS if bank != "coded"])
def test_a_balance_that_does_not_follow_is_a_fault(read, bank):
    found = read(STATEMENTS[bank].replace("440", "540"))
    assert "100 yen away" in told(found) and "ﾋﾐﾂ" not in told(found)


def test_a_bizstation_file_that_is_cut_short_is_a_fault(read):
    assert "cut short" in told(read(STATEMENTS["BizSTATION"].partition(";8;")[0]))


def test_a_first_line_that_lost_its_amount_is_not_taken_for_an_opening_balance(read):
    assert "B2" in told(read("日付,お引出し,お預入れ,残高,摘要;2026/11/5,,,900,ｶﾞｽ;2026/11/6,100,,800,"))


def test_each_account_has_its_own_balance(read):
    rows = "A,20261105,100,900;B,20261105,100,5000;A,20261106,100,800;B,20261106,100,4900"
    assert is_clean(read(f"照会口座,勘定日,出金金額,残高;{rows}"))


def test_nothing_that_is_said_of_a_statement_quotes_it(read):
    header = "日付,お引出し,お預入れ,残高,摘要"
    found = read(
        f"2026/11/1,500,,,ヒミツ;{header};2026/11/5,ヒミツ,,900,ヒミツ;ヒミツ,700,,200,;2026/11/7,100,,100,"
    )
    assert [bool(payment.problem) for payment in found.payments] == [True, True, False]
    assert "B3" in told(found) and "ヒミツ" not in told(found) + repr(found.file.left_out)
    assert [left.rows for left in found.file.left_out if left.is_open] == [(1, 1)] and not found.faults
    with pytest.raises(ReconcileError) as refusal:
        read("2026/11/5,ヒミツ,700,200;2026/11/6,ヒミツ,100,100")
    assert "ヒミツ" not in refusal.value.text("ja") and "入金日" in refusal.value.text("ja")


@pytest.mark.parametrize(
    ("header", "is_payments"),
    [
        (RECEIPTS, True),
        ("支払日,支払先,金額", True),
        ("お客様番号,請求年月,請求金額,入金日,入金額", True),
        ("お客様番号,使用量,請求金額,入金日,入金額", False),
        ("お客様番号,今回指針,入金日,入金額", False),
        ("お客様番号,ガス料金,入金日,入金額", False),
        ("お客様番号,検針日,請求金額,入金日,入金額", False),
        ("支払日,店舗名,今月使用量(m3),支払額", False),
        ("日付,店舗名,金額", False),
        ("お客様番号,契約種別,開栓日,支払方法", False),
        ("適用月,料金表,基本料金,単位料金", False),
        ("年月,LNG,LPG", False),
    ],
)
def test_only_payments_are_recognised_as_payments(saved, header, is_payments):
    assert holds_payments(saved(f"{header};{','.join('1' for _ in header.split(','))}")) is is_payments


def test_a_file_that_cannot_be_opened_holds_no_payments(tmp_path):
    (path := tmp_path / "broken.xlsx").write_bytes(b"PK\x03\x04broken")
    assert not holds_payments(path) and not holds_payments(tmp_path / "none.csv")
