"""One contract year's figures, each from its own cell or else added up from its months."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from reconcile.core.exact import Amount, Number
from reconcile.core.findings import INVALID, Finding, Missing, lacking
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month
from reconcile.core.usage import Options, Particulars, Period
from reconcile.intake.tables.records import Record
from reconcile.rating.case import Case, Side
from reconcile.rating.library import Library, Ruling
from reconcile.rating.price import total_for
from reconcile.rating.rate import case_of
from reconcile.rating.unit_price import rate_steps
from reconcile.settlement.formulas import PlannedMonth
from reconcile.tariff.catalogue import TariffRef

_YEAR = 12


class CannotSettle(Exception):
    def __init__(self, findings: Iterable[Finding]) -> None:
        self.findings = tuple(findings)


def lacks(message: Message, code: str = "no-contract-data") -> CannotSettle:
    return CannotSettle([lacking(Missing(code, message))])


def unreadable(record: Record, problems: Iterable[Message]) -> CannotSettle:
    return CannotSettle(Finding(record.in_file(problem), status=INVALID) for problem in problems)


def not_given(record: Record, key: str) -> CannotSettle:
    message = msg(
        "missing.figure",
        sheet=record.layout.sheet or record.layout.file,
        column=record.layout.schema.label(key),
    )
    return lacks(message)


def required(record: Record, key: str) -> Any:
    if record.get(key) is None:
        raise not_given(record, key)
    return record.get(key)


@dataclass(eq=False)
class ContractYear:
    record: Record
    library: Library
    months: list[Record] = field(default_factory=list)
    settled: bool = False
    sides_used: list[Side] = field(default_factory=list)

    @property
    def first(self) -> Month:
        month: Month = self.record.get("first_month")
        return month

    @property
    def last(self) -> Month:
        return self.record.get("last_month") or self.first.shift(_YEAR - 1)

    def covers(self, month: Month | None) -> bool:
        return month is None or self.record.get("first_month") is None or self.first <= month <= self.last

    def problems(self) -> list[Message]:
        problems = self.record.problems("customer_id", "tariff", "first_month")
        if not problems and self.last < self.first:
            return [
                self.record.problem(
                    "last_month", msg("cell.period-backwards", start=self.first, end=self.last)
                )
            ]
        return problems

    def tariff(self, name: str | None = None) -> TariffRef:
        catalogue, utility = self.library.catalogue, self.record.get("utility")
        if name and not utility:
            utility = catalogue.editions[self.tariff().id][0].utility
        found = catalogue.resolve(name or self.record.get("tariff"), utility)
        if isinstance(found, Message):
            raise lacks(found, "no-tariff")
        return found

    def _ruling(self, month: Month, tariff: TariffRef | None, with_prices: bool) -> Ruling:
        """A whole month's reading under the tariff."""
        period = Period(month.first_day, month.last_day)
        ruling = self.library.ruling(tariff or self.tariff(), period, self.record.get("contract_annual"))
        if ruling.pricing is None or (with_prices and ruling.missing):
            raise CannotSettle(map(lacking, ruling.missing))
        # Prices may not matter, but the contract's own edition must be attested for the month.
        doubts = [missing for missing in ruling.missing if missing.code == "no-tariff"]
        if doubts and tariff is None:
            raise CannotSettle(map(lacking, doubts))
        side = ruling.pricing.side
        self.sides_used.append(side if with_prices else side._replace(prices=None, subsidy=None))
        return ruling

    def side(self, month: Month, tariff: TariffRef | None = None, with_prices: bool = False) -> Side:
        pricing = self._ruling(month, tariff, with_prices).pricing
        assert pricing is not None
        return pricing.side

    def _rows(self, first: Month, last: Month) -> dict[Month, Record]:
        rows: dict[Month, Record] = {}
        for record in self.months:
            if problems := record.problems("reading_month"):
                raise unreadable(record, problems)
            if rows.setdefault(record.get("reading_month"), record) is not record:
                raise unreadable(record, [record.problem("reading_month", msg("cell.given-twice"))])
        return {month: record for month, record in sorted(rows.items()) if first <= month <= last}

    def _every_month(self, first: Month, last: Month) -> dict[Month, Record]:
        """Nothing, unless each month is there: part of a year must not pass for the whole."""
        rows = self._rows(first, last)
        return rows if len(rows) == last.since(first) + 1 else {}

    def figure(self, key: str, monthly: str, first: Month, last: Month) -> Amount | None:
        if (own := self.record.get(key)) is not None:
            return own  # type: ignore[no-any-return]
        amounts = [record.get(monthly) for record in self._every_month(first, last).values()]
        return sum(amounts) if amounts and None not in amounts else None

    def annual(self) -> Amount | None:
        return self.figure("contract_annual", "planned", self.first, self.last)

    def general_total(self, first: Month, last: Month) -> Amount | None:
        total, name = (
            self.figure("general_total", "general_total", first, last),
            self.record.get("general_tariff"),
        )
        rows = self._every_month(first, last) if total is None and name else {}
        if not rows or any(record.get("usage") is None for record in rows.values()):
            return total
        return sum(
            total_for(self._case(month, record.get("usage"), self.tariff(name)))
            for month, record in rows.items()
        )

    def _case(self, month: Month, usage: Amount, tariff: TariffRef) -> Case:
        ruling = self._ruling(month, tariff, with_prices=True)
        assert ruling.pricing is not None
        particulars = Particulars(
            contract_max=self.record.get("contract_max"), options=Options(complete=True)
        )
        case = case_of(ruling.pricing, usage, particulars, ruling.days, ruling.reading_month)
        if isinstance(case, Missing):
            raise CannotSettle([lacking(case)])
        return case

    def planned_months(self) -> list[PlannedMonth]:
        rows = {month: row for month, row in self._rows(self.first, self.last).items() if row.get("planned")}
        annual, planned = self.annual(), sum(row.get("planned") for row in rows.values())
        if not planned or planned != annual:
            message = msg(
                "missing.planned", planned=planned, annual=msg("label.unknown") if annual is None else annual
            )
            raise lacks(message)
        months = []
        missing: list[Finding] = []
        for month, row in rows.items():
            try:
                months.append(
                    PlannedMonth(month, row.get("planned"), row.get("unit_price") or self._unit_price(month))
                )
            except CannotSettle as cannot:
                missing += cannot.findings
        if missing:
            raise CannotSettle(dict.fromkeys(missing))
        return months

    def _unit_price(self, month: Month) -> Number:
        side = self.side(month, with_prices=True)
        if len(side.tables) > 1:
            raise not_given(self.months[0], "unit_price")
        return rate_steps(side, side.tables[0], "").unit.value
