"""The single figures that would prove a month's bills, each as a row of a table of prices."""

from typing import NamedTuple, cast

from reconcile.core.exact import Amount, signed
from reconcile.core.findings import Missing
from reconcile.core.messages import NOTHING, Message, msg
from reconcile.core.months import Month
from reconcile.core.text import short_company
from reconcile.intake.prices.files import ADJUSTMENTS, AVERAGES, SUBSIDY
from reconcile.rating.library import Ruling
from reconcile.tariff.prices import WINDOW_MONTHS, Prices

_MOST_MONTHS_BETWEEN = 12


class Figure(NamedTuple):
    """A row with blanks."""

    table: str
    # The reading month, or the first of a window.
    month: Month
    # The columns to type.
    keys: tuple[str, ...]
    utility: str = ""
    contract: str = ""
    # What the bills point to. It is shown beside the blank, and never in it.
    suggested: Amount | None = None
    between: tuple[Amount, Amount] | None = None
    # Cells that are filled in already.
    known: tuple[tuple[str, bool | float], ...] = ()

    @property
    def subject(self) -> tuple[str, Month, str, str]:
        return self.table, self.month, self.utility, self.contract

    @property
    def row(self) -> dict[str, object]:
        if self.table == AVERAGES.name:
            return {"from": str(self.month), "to": str(self._last), **dict(self.known)}
        names = {"utility": self.utility, "tariff": self.contract}
        return (
            {key: name for key, name in names.items() if name}
            | {"reading_month": str(self.month)}
            | dict(self.known)
        )

    @property
    def leeway(self) -> Message:
        """Say what else the bills allow, if they do not fix it to the sen."""
        if self.between is None or self.between[0] == self.between[1]:
            return NOTHING
        return msg("grid.leeway", low=signed(self.between[0]), high=signed(self.between[1]))

    @property
    def suggestion(self) -> str:
        return "" if self.suggested is None else signed(self.suggested)

    @property
    def _last(self) -> Month:
        return self.month.shift(WINDOW_MONTHS - 1)

    def label(self, key: str) -> Message:
        if self.table == AVERAGES.name:
            return msg("grid.figure-prices", first=self.month, last=self._last, fuel=msg(f"label.{key}"))
        who = " ".join(filter(None, (self.utility, self.contract)))
        label = msg(f"grid.figure-{key}", who=who, month=self.month)
        return msg("grid.figure-before-tax", label=label) if "before_tax" in dict(self.known) else label


def change_of(utility: str, month: Month) -> Figure:
    return Figure(table=ADJUSTMENTS.name, month=month, keys=("change",), utility=utility)


def figures_for(missing: Missing, ruling: Ruling | None, prices: Prices) -> list[Figure]:
    """Return the figures that answer this question."""
    if asked := missing.change:
        known = (("before_tax", True),) if asked.before_tax else ()
        months = map(asked.since.shift, range(1, asked.month.since(asked.since)))
        between = [change_of(asked.utility, month)._replace(known=known) for month in months]
        own = change_of(asked.utility, asked.month)._replace(
            known=known, suggested=asked.suggested, between=asked.between
        )
        # After a long gap, the month's own tables are less to type than every change since.
        return [*between, own] if len(between) <= _MOST_MONTHS_BETWEEN else []
    # Where the tables themselves are in doubt no price proves a bill, and they are asked for instead.
    if ruling and not all(lack.change or _price_for(lack, ruling, prices) for lack in ruling.missing):
        return []
    return list(filter(None, [_price_for(missing, ruling, prices)]))


def _price_for(missing: Missing, ruling: Ruling | None, prices: Prices) -> Figure | None:
    if missing.window:
        # What is published of it comes along, so that the row is whole.
        window = prices.windows.get(missing.window)
        known: dict[str, bool | float] = {f: float(p) for f, p in window.published.items()} if window else {}
        if window and window.illustrative:
            known["illustrative"] = True
        return Figure(AVERAGES.name, month=missing.window, keys=missing.fuels, known=tuple(known.items()))
    if ruling is None or ruling.pricing is None:
        return None
    if missing.message.key in ("missing.subsidy", "library.estimated-subsidy"):
        # A notice that is carried forward lacks its own month's.
        month = cast(Month, dict(missing.message.arguments)["month"])
        return Figure(table=SUBSIDY.name, month=month, keys=("yen_per_m3",))
    if missing.message.key in ("missing.adjustment", "library.estimated-adjustment"):
        edition = ruling.pricing.side.edition
        return Figure(
            table=ADJUSTMENTS.name,
            month=ruling.price_month,
            keys=("adjustment",),
            utility=short_company(edition.utility),
            contract=edition.name,
        )
    return None


def merged(figures: list[Figure]) -> list[Figure]:
    """Return one row for each subject: the changes first, since one proves a whole utility's month."""
    found: dict[object, Figure] = {}
    for figure in figures:
        first = found.setdefault(figure.subject, figure)
        keys = {*first.keys, *figure.keys}
        in_order = (*ADJUSTMENTS.by_key, *AVERAGES.by_key, *SUBSIDY.by_key)
        telling = figure if first.suggested is None else first
        found[figure.subject] = telling._replace(keys=tuple(k for k in dict.fromkeys(in_order) if k in keys))
    return sorted(found.values(), key=lambda figure: ("change" not in figure.keys, figure.subject))
