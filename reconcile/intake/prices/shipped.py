"""The prices that come with the program, from `tariffs/data/`."""

import csv
import tomllib
from decimal import Decimal
from typing import Any

from reconcile.core.exact import Amount
from reconcile.core.months import Month
from reconcile.core.shipped import shipped
from reconcile.intake.tables.records import InputFile
from reconcile.tariff.prices import Adjustment, NationalSubsidy, Prices, TaxRate, Window
from reconcile.tariff.terms import FUELS


def shipped_prices() -> tuple[Prices, list[InputFile]]:
    folder, files = shipped("tariffs") / "data", []

    def rows(name: str) -> list[dict[str, str]]:
        content = (folder / name).read_bytes()
        files.append(InputFile.of("shipped", folder / name, content))
        return list(csv.DictReader(content.decode("utf-8-sig").splitlines()))

    def settings(name: str) -> dict[str, Any]:
        return tomllib.loads((folder / name).read_text(encoding="utf-8"), parse_float=Decimal)

    statutes = settings("statutes.toml")
    prices = Prices(
        subsidy_annual_below=statutes["subsidy_annual_below"],
        tax_rates=tuple(TaxRate(rate["from"], rate["percent"]) for rate in statutes["tax_rates"]),
        updated=settings("updated.toml")["updated"],
    )
    for window in map(_window, rows("prices.csv") + rows("estimated-prices.csv")):
        prices.windows[window.first] = window.over(prices.windows.get(window.first))
    prices.shipped_to = prices.windows[max(prices.windows)].last
    for row in rows("adjustments.csv"):
        prices.adjustments[row["tariff"], _month(row["reading_month"])] = Adjustment(
            _yen(row["adjustment"]),
            row["source"],
            holds_subsidy=True,
            shipped=True,
            estimated=bool(row["second_hand"]),
        )
    for name, estimated in (("estimated-subsidy.csv", True), ("subsidy.csv", False)):
        for row in rows(name):
            subsidy = NationalSubsidy(_yen(row["yen_per_m3"]), row["source"], estimated)
            prices.subsidies[_month(row["reading_month"])] = subsidy
    prices.subsidies_complete_to = max(m for m, subsidy in prices.subsidies.items() if not subsidy.estimated)
    return prices, files


def _window(row: dict[str, str]) -> Window:
    fuels = [str(fuel) for fuel in FUELS if row[fuel]]
    allowance = row.get("allowance")
    return Window(
        _month(row["from"]),
        {fuel: int(row[fuel]) for fuel in fuels},
        row["source"],
        "statistics" if allowance else "average",
        allowances=dict.fromkeys(fuels, int(allowance)) if allowance else {},
    )


def _month(text: str) -> Month:
    return Month(*map(int, text.split("-")))


def _yen(text: str) -> Amount:
    return int(text) if text.isdigit() else Decimal(text)
