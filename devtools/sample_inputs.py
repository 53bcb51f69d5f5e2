"""The samples that are filled-in templates: a real tariff, a chain's invoices, and settlements."""

from datetime import date, timedelta
from decimal import Decimal as D
from pathlib import Path
from random import Random

from devtools.bills import write_table
from devtools.reference import shifted
from reconcile.report.templates import Filling, write_template

TOKYO_GAS_SOURCE = "東京ガス 2016年10月検針分の料金のお知らせ（東京地区等） https://expydoc.com/doc/10817299/"
_TOKYO_GAS_TABLES = (
    ("A", 20, "745.20", "142.66"),
    ("B", 80, "1036.80", "128.08"),
    ("C", 200, "1209.60", "125.92"),
    ("D", 500, "1857.60", "122.68"),
    ("E", 800, "6177.60", "114.04"),
    ("F", None, "12225.60", "106.48"),
)
_CHAIN = {
    "架空東ガス": ((20, "759.00", "171.35"), (80, "1056.00", "156.50"), (None, "1232.00", "154.30")),
    "架空中央ガス": ((25, "880.00", "214.61"), (250, "1430.00", "192.61"), (None, "4180.00", "181.61")),
    "架空西ガス": ((15, "913.00", "262.08"), (100, "1243.00", "240.08"), (None, "2343.00", "229.08")),
}


def fill(path: Path, kind: str, filling: Filling) -> None:
    with path.open("wb") as out:
        write_template(out, kind, "ja", filling)


def tokyo_gas() -> Filling:
    """Real figures. The notice is for October 2016 readings, so the edition covers that month alone."""
    terms = {
        "utility": "東京ガス",
        "name": "一般料金（東京地区等）",
        "id": "tokyo-gas-general",
        "source": TOKYO_GAS_SOURCE,
    }
    terms |= {"effective": date(2016, 10, 1), "until": date(2016, 10, 31), "tax.percent": 8}
    terms |= {
        "fuel.weights.lng": D("0.9479"),
        "fuel.weights.lpg": D("0.0546"),
        "fuel.base_price": 57250,
        "fuel.coefficient": D("0.081"),
    }
    model = {
        "from": date(2016, 9, 11),
        "to": date(2016, 10, 10),
        "usage": 32,
        "total": 4480,
        "lng": 33420,
        "lpg": 38800,
    }
    return {
        "form-terms": [terms],
        "form-rates": [
            {"table": t, "up_to": limit, "basic": D(basic), "unit": D(unit)}
            for t, limit, basic, unit in _TOKYO_GAS_TABLES
        ],
        "form-examples": [model | {"source": "標準家庭（32m3）の料金"}],
    }


def chain_notice() -> Filling:
    rows = [
        {
            "utility": utility,
            "tariff": "一般料金",
            "reading_month": "2026-11",
            "table": "ABC"[at],
            "up_to": limit,
        }
        | {"basic": D(basic), "unit_price": D(unit), "source": "架空の単価", "illustrative": "有"}
        for utility, tables in _CHAIN.items()
        for at, (limit, basic, unit) in enumerate(tables)
    ]
    return {"notice": rows}


def chain_invoices() -> list[dict[str, object]]:
    """Shop 7 is billed by the table below its own, and shop 26 has two digits swapped."""
    random, rows = Random(4), []
    for shop in range(1, 41):
        utility, usage = list(_CHAIN)[shop % 3], 140 if shop in (7, 26) else random.randint(8, 420)
        at = next(at for at, (limit, _, _) in enumerate(_CHAIN[utility]) if limit is None or usage <= limit)
        _, basic, unit = _CHAIN[utility][at - (shop == 7)]
        total, end = str(int(D(basic) + D(unit) * usage)), date(2026, 11, random.randint(4, 26))
        total = total[:-3] + total[-2] + total[-3] + total[-1] if shop == 26 else total
        rows.append(
            {
                "お客さま番号": f"S{shop:03}",
                "お客さま名": f"架空食堂 {shop}号店",
                "事業者": utility,
                "契約種別": "一般料金",
            }
            | {
                "前回検針日": end - timedelta(random.randint(29, 32)),
                "今回検針日": end,
                "使用量": usage,
                "ガス料金": int(total),
            }
        )
    return rows


def settlements() -> Filling:
    """Invented contracts. Each charged amount is worked separately from Toyooka's or Yamanashi's clauses."""

    def year(customer: str, maximum: int, annual: int, **more: object) -> dict[str, object]:
        plain = {
            "customer_id": customer,
            "customer_name": f"架空 {customer}",
            "tariff": "業務用季節別契約第二種",
            "first_month": "2010-01",
        }
        return plain | {"contract_max": maximum, "contract_annual": annual} | more

    def settled(
        customer: str, kind: str, month: str, charged: int | None, **more: object
    ) -> dict[str, object]:
        return {"customer_id": customer, "kind": kind, "month": month, "charged": charged} | more

    breach = {"reason": "お客さまの契約違反"}
    years = [
        year("T01", 20, 14000, take=12000, actual_annual=10500),
        year("T02", 20, 14000, take=12000, actual_annual=10500, general_total=1_500_000, paid=1_420_000),
        year("T03", 30, 20000),
        *(year(customer, 20, 14000) for customer in ("T04", "T05", "T06", "T07")),
        year(
            "Y01",
            None,
            None,
            tariff="家庭用高効率給湯器契約",
            first_month="2017-01",
            general_total=98_400,
            paid=95_460,
            home="有",
        ),
    ]
    months = [
        {"customer_id": customer, "reading_month": "{}-{:02}".format(*shifted(2010, 1, at))}
        | (
            {"planned": 1500, "unit_price": D("110.00")}
            if at < 4
            else {"planned": 1000, "unit_price": D("97.68")}
        )
        for customer in ("T01", "T02")
        for at in range(12)
    ]
    lines = [
        settled("T01", "引取量未達", "2010-12", 154_440),
        settled("T02", "引取量未達", "2010-12", 125_000),
        settled("T03", "最大使用量超過", "2010-01", 0, peak=32),
        settled("T03", "最大使用量超過", "2010-02", 17_255, peak=33),
        settled("T03", "最大使用量超過", "2010-03", 23_008, peak=35),
        settled("T04", "中途解約", "2010-07", 126_525, **breach),
        settled(
            "T05", "中途解約", "2010-07", 34_860, **breach, new_contract_max=12, new_contract_annual=8000
        ),
        settled("T06", "最大使用量超過", "2010-02", 46_015, peak=25),
        settled("T06", "超過補償料の精算", "2010-08", -15_339, reason="当社の契約違反"),
        settled(
            "T07",
            "本支管工事費",
            "2010-09",
            210_000,
            mains_share=200_000,
            supply_start=date(2009, 12, 10),
            supply_end=date(2010, 9, 15),
        ),
        settled("Y01", "適用条件外の差額", "2017-01", 2_940),
    ]
    return {"years": years, "months": months, "settlements": lines}


def build(samples: Path, invented: str) -> None:
    fill(samples / "tokyo-gas" / "general-2016-10.xlsx", "tariff", tokyo_gas())
    fill(samples / "chain" / "notice.xlsx", "notice", chain_notice())
    write_table(
        samples / "chain" / "invoices.xlsx", chain_invoices(), ["2026年11月 店舗別ガス料金", invented]
    )
    fill(samples / "settlements.xlsx", "settlements", settlements())
