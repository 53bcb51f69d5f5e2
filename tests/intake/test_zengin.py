"""全銀's files, built field by field from the published layouts. Names and figures are invented."""

from datetime import date

import pytest

from reconcile.core.messages import ReconcileError
from reconcile.intake.payments.files import holds_payments, read_payments

DEBITS = [("2005895", 4093, "0"), ("4001032", 7197, "1"), ("4001033", 12000, "0")]
END = ["9", " " * 119]


def header(day="1126", kind="91"):
    name, bank, branch = "ﾐﾎﾝｶﾞｽ(ｶ".ljust(40), "ﾐﾎﾝ".ljust(15), "ﾎﾝﾃﾝ".ljust(15)
    return ["1", kind, "0", "0000012345", name, day, "9999", bank, "001", branch, "1", "1234567", " " * 17]


def debit(customer, amount, code):
    account = ["9999", "ﾐﾎﾝ".ljust(15), "002", "ｴｷﾏｴ".ljust(15), " " * 4, "1", "7654321", "ﾐﾎﾝ ﾀﾛｳ".ljust(30)]
    return ["2", *account, f"{amount:010}", "0", customer.zfill(20), code, " " * 8]


def trailer(*figures):
    return [
        "8",
        *(f"{figure:0{width}}" for figure, width in zip(figures, (6, 12) * 3, strict=True)),
        " " * 65,
    ]


FIGURES = (3, 23290, 2, 16093, 1, 7197)
GROUP = [header(), *(debit(*each) for each in DEBITS), trailer(*FIGURES)]
REQUEST = [header("1210"), debit("1", 500, "0"), trailer(1, 500, 0, 0, 0, 0)]


@pytest.fixture
def read(tmp_path):
    def read_records(records, end="\r\n", mark="", encoding="cp932", join="".join, near=date(2026, 11, 30)):
        path = tmp_path / "result.txt"
        path.write_bytes(("".join(join(record) + end for record in records) + mark).encode(encoding))
        assert holds_payments(path)
        return read_payments(path, near=near)

    return read_records


def faults(found):
    assert all(fault.text("ja") for fault in found.faults)
    return " ".join(fault.text("en") for fault in found.faults)


def paid(found):
    return sum(payment.amount for payment in found.payments if not payment.is_failed)


@pytest.mark.parametrize(
    "saving",
    [
        {},
        {"end": ""},
        {"end": "\n"},
        {"mark": "\x1a"},
        {"end": "", "mark": "\r\n\x1a"},
        {"encoding": "utf-8-sig"},
        {"join": lambda fields: "".join(fields).rstrip()},
        {"join": ",".join},
        {"join": lambda fields: ",".join(str(int(f)) if f.isdigit() else f.strip() for f in fields)},
    ],
)
def test_results_are_read_however_they_were_saved(read, saving):
    assert {len("".join(record)) for record in (*GROUP, END)} == {120}
    found = read([*GROUP, END], **saving)
    assert [(p.row, p.customer_id.lstrip("0"), p.amount, p.is_failed, p.memo) for p in found.payments] == [
        (2, "2005895", 4093, False, "ﾐﾎﾝ ﾀﾛｳ"),
        (3, "4001032", 7197, True, "資金不足 ﾐﾎﾝ ﾀﾛｳ"),
        (4, "4001033", 12000, False, "ﾐﾎﾝ ﾀﾛｳ"),
    ]
    assert {(p.kind, p.date, p.problem) for p in found.payments} == {("debits", date(2026, 11, 26), None)}
    assert found.faults == []


def test_each_group_has_its_own_day_in_the_nearest_year(read):
    found = read([header("1228"), *GROUP[1:], header("0105"), *GROUP[1:], END], near=date(2026, 12, 31))
    assert [p.date for p in found.payments] == [date(2026, 12, 28)] * 3 + [date(2027, 1, 5)] * 3
    assert found.faults == []


@pytest.mark.parametrize("code", "1234789N")
def test_any_code_but_zero_is_a_failure(read, code):
    found = read([header(), debit("1", 500, code), trailer(1, 500, 0, 0, 1, 500), END])
    assert (found.payments[0].is_failed, found.faults) == (True, [])


@pytest.mark.parametrize("at", range(6))
def test_each_of_the_trailers_figures_is_checked(read, at):
    changed = [figure + (place == at) for place, figure in enumerate(FIGURES)]
    told = faults(read([*GROUP[:-1], trailer(*changed), END]))
    assert f"is {FIGURES[at] + 1:,} (the records give {FIGURES[at]:,})" in told and told.count("give") == 1


def test_a_request_pays_nothing(read):
    with pytest.raises(ReconcileError) as refusal:
        read([*REQUEST, END])
    assert "依頼データ" in refusal.value.text("ja")
    mixed = read([*GROUP, *REQUEST, END])
    assert paid(mixed) == 16093 and "request" in faults(mixed)
    cut = read(REQUEST[:2])
    assert paid(cut) == 0 and "cut short" in faults(cut)


@pytest.mark.parametrize(
    ("records", "words"),
    [
        (GROUP, "no end record"),
        ([*GROUP[:-1], END], "no trailer"),
        ([*GROUP, GROUP[1], END], "under no header"),
        ([GROUP[0], GROUP[2], GROUP[4], END], "only the debits that failed"),
        ([*GROUP[:2], *GROUP[3:], END], "differs from its records"),
    ],
)
def test_missing_records_are_a_fault(read, records, words):
    assert words in faults(read(records))


def test_a_record_that_has_shifted_is_not_read(read):
    found = read([GROUP[0], ["".join(GROUP[1]).replace("ﾀﾛｳ", "ﾀﾛ")], *GROUP[2:], END])
    assert [bool(p.problem) for p in found.payments] == [True, False, False] and paid(found) == 12000


def test_a_day_that_is_none_pays_nothing(read):
    found = read([header("1332"), *GROUP[1:], END])
    assert all(payment.problem for payment in found.payments) and paid(found) == 0


@pytest.mark.parametrize(
    ("data", "word"),
    [
        ("".join(header(kind="21")).encode("cp932"), "21"),
        ("19100000012345".ljust(120).encode("cp500"), "JIS"),
    ],
)
def test_other_kinds_are_refused_by_name(tmp_path, data, word):
    (path := tmp_path / "bank.dat").write_bytes(data)
    with pytest.raises(ReconcileError) as refusal:
        read_payments(path)
    assert word in refusal.value.text("ja")


def statement(closing):
    def line(day, way, amount, name, memo):
        figures = [
            "2",
            "00000001",
            day,
            day,
            way,
            "14",
            f"{amount:012}",
            "0" * 12,
            *map(" ".__mul__, (6, 6, 1, 7, 3)),
        ]
        return [*figures, "0" * 10, name.ljust(48), " " * 15, " " * 15, memo.ljust(20), " " * 20, " "]

    bank = ["9999", "ﾐﾎﾝ".ljust(15), "001", "ﾎﾝﾃﾝ".ljust(15), "000", "1", "0001234567", "ﾐﾎﾝ".ljust(40)]
    return [
        ["1", "03", "0", "081201", "081101", "081130", *bank, "2", "1", f"{1000:014}", " " * 71],
        line("081105", "2", 8021, "", "ﾐﾎﾝｶﾞｽ"),
        line("081120", "1", 30000, "ﾐﾎﾝ ﾀﾛｳ", ""),
        ["8", "000001", f"{30000:013}", "000001", f"{8021:013}", "1", f"{closing:014}", "0000002", " " * 139],
        ["9", f"{5:010}", "00001", " " * 184],
    ]


@pytest.mark.parametrize("saving", [{}, {"end": ""}, {"join": ",".join}])
def test_a_statement_is_read_and_its_balance_rolled_from_an_overdraft(read, saving):
    assert {len("".join(record)) for record in statement(0)} == {200}
    found = read(statement(20979), **saving)
    assert [(p.kind, p.date, p.amount, p.memo) for p in found.payments] == [
        ("statement", date(2026, 11, 5), -8021, "ﾐﾎﾝｶﾞｽ"),
        ("statement", date(2026, 11, 20), 30000, "ﾐﾎﾝ ﾀﾛｳ"),
    ]
    assert found.faults == [] and "balance" in faults(read(statement(22979), **saving))
