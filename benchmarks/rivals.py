"""What users would do instead, each as a process: python -m benchmarks.rivals NAME EXPORT PRICES OUTPUT

The pandas script is a fair one: vectorised, and right in its rules for this month. Only its floats can err.
"""

import sys
from datetime import date
from xml.sax.saxutils import escape
from zipfile import ZIP_DEFLATED, ZipFile


def rate_table(prices_file: str) -> list[tuple]:
    """Contract, upper limit, basic, flow, February's unit price, whether per meter, and tariff."""
    import csv

    from devtools.bills import MIX, NAMES
    from devtools.reference import NEW, unit_price

    with open(prices_file, encoding="utf-8-sig") as lines:  # noqa: PTH123
        windows = {row["from"]: row for row in csv.DictReader(lines)}
    rows = []
    for (tariff, plan), name in NAMES.items():
        terms, window = NEW[tariff], windows[f"{MIX[tariff][0] - 1}-09"]
        prices = {fuel: int(window[fuel]) for fuel in terms.weights}
        for limit, basic, flow, base in terms.rates[plan, bool(terms.winter)]:
            unit = float(unit_price(terms, base, prices))
            rows.append(
                (name, float(limit or 10**9), float(basic), float(flow), unit, terms.per_meter, tariff)
            )
    return rows


def with_pandas(engine: str, export: str, prices: str, output: str) -> None:
    import numpy as np
    import pandas as pd

    bills = pd.read_excel(export, engine=engine, dtype={"お客さま番号": str})
    start, end = (pd.to_datetime(bills[key], errors="coerce") for key in ("使用期間開始日", "使用期間終了日"))
    days, usage, kind = (end - start).dt.days + 1, bills["今回指針"] - bills["前回指針"], bills["検針区分"]
    seasonal = bills["契約種別"].str.startswith("業務用")
    prorated = ((days <= np.where(kind == "定例", 24, 29)) | (days >= 36)) & ~(seasonal & (kind == "閉栓"))
    bills["monthly"] = np.where(prorated, usage * 30 / days, usage).astype(float)
    rates = pd.DataFrame(
        rate_table(prices), columns=["契約種別", "limit", "basic", "flow", "unit", "per_meter", "tariff"]
    )
    rate = (
        pd.merge_asof(
            bills[["契約種別", "monthly"]].reset_index().sort_values("monthly"),
            rates.sort_values("limit"),
            left_on="monthly",
            right_on="limit",
            by="契約種別",
            direction="forward",
        )
        .set_index("index")
        .sort_index()
    )
    basic = rate.basic * np.where(rate.per_meter, bills["メーター数"], 1) + rate.flow * bills[
        "契約最大使用量"
    ].fillna(0)
    basic = np.where(prorated, np.floor(basic * days / 30 * 100) / 100, basic)
    unit = rate.unit - 30 * ((rate.tariff == "minaminihon") & (bills["契約年間使用量"].fillna(0) < 1000))
    total = np.floor(basic + unit * usage)
    bills["expected"] = total - np.minimum(np.floor(total * 0.03), 2000) * (
        (rate.tariff == "yamanashi") & (usage > 0)
    )
    bills["difference"] = bills["ガス料金"] - bills["expected"]
    bills.drop(columns="monthly").to_excel(output, index=False)


def formula_sheet(export: str, prices: str, output: str) -> None:
    """The same rules as formulas with no stored results, for LibreOffice to work out."""
    import openpyxl
    from python_calamine import CalamineWorkbook

    book = openpyxl.Workbook(write_only=True)
    bills, rates, table = book.create_sheet("bills"), book.create_sheet("rates"), rate_table(prices)
    for at, (name, limit, *rest) in enumerate(table):
        rates.append(
            [name, table[at - 1][1] if at and table[at - 1][0] == name else -1, limit, *rest, at + 1]
        )
    header, *rows = (
        CalamineWorkbook.from_path(export).get_sheet_by_index(0, load_merged_cells=False).to_python()
    )
    bills.append(
        [*header, "days", "prorated", "monthly", "rate", "basic", "charge", "expected", "difference"]
    )
    column = {letter: f"rates!${letter}$1:${letter}${len(table)}" for letter in "ABCDEFGHI"}
    for n, row in enumerate(rows, 2):
        of = {letter: f"INDEX({cells},V{n})" for letter, cells in column.items()}
        basic = f"({of['D']}*IF({of['G']},J{n},1)+{of['E']}*K{n})"
        formulas = [
            f"F{n}-E{n}+1",
            f'AND(OR(S{n}<=IF(D{n}="定例",24,29),S{n}>=36),NOT(AND(LEFT(C{n},3)="業務用",D{n}="閉栓")))',
            f"IF(T{n},I{n}*30/S{n},I{n})",
            f'SUMIFS({column["I"]},{column["A"]},C{n},{column["B"]},"<"&U{n},{column["C"]},">="&U{n})',
            f"IF(T{n},ROUNDDOWN({basic}*S{n}/30,2),{basic})",
            f'ROUNDDOWN(W{n}+({of["F"]}-IF(AND({of["H"]}="minaminihon",L{n}<1000),30,0))*I{n},0)',
            f'X{n}-IF(AND({of["H"]}="yamanashi",I{n}>0),MIN(ROUNDDOWN(X{n}*0.03,0),2000),0)',
            f"Q{n}-Y{n}",
        ]
        bills.append(
            [*(None if cell == "" else cell for cell in row), *(f"={formula}" for formula in formulas)]
        )
    book.save(output)


def floor(export: str, prices: str, output: str) -> None:
    """Only reads the rows and streams them out as a sheet's XML."""
    from python_calamine import CalamineWorkbook

    def cell(value: object) -> str:
        if isinstance(value, str):
            return f'<c t="inlineStr"><is><t>{escape(value)}</t></is></c>' if value else "<c/>"
        return f"<c><v>{value.toordinal() - 693594 if isinstance(value, date) else value}</v></c>"

    rows = CalamineWorkbook.from_path(export).get_sheet_by_index(0, load_merged_cells=False).iter_rows()
    with (
        ZipFile(output, "w", ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("sheet.xml", "w") as sheet,
    ):
        for row in rows:
            sheet.write(f"<row>{''.join(map(cell, row))}</row>".encode())


if __name__ == "__main__":
    name, *files = sys.argv[1:]
    if name in ("openpyxl", "calamine"):
        with_pandas(name, *files)
    else:
        {"formulas": formula_sheet, "floor": floor}[name](*files)
