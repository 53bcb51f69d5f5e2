"""The rates sheet: each unit price that a bill used, with its sources; and the working's figures."""

from collections.abc import Container, Iterable, Iterator

from reconcile.core.messages import msg, say
from reconcile.core.months import Month
from reconcile.rating.case import Side
from reconcile.rating.unit_price import rate_steps
from reconcile.report.sheets.figures import Figures
from reconcile.report.text.labels import edition_name, rate_name
from reconcile.report.text.prices import change_name, listed_prices
from reconcile.report.xlsx.sheet_xml import Cell
from reconcile.report.xlsx.workbook import Workbook
from reconcile.tariff.notices import Unticked
from reconcile.tariff.prices import Adjustment, Window
from reconcile.tariff.terms import Rate

_PRINTED = (
    ("tariff", 32, "wrap"),
    ("effective", 11, "date"),
    ("rate", 25, "wrap"),
    ("price-month", 13, "wrap"),
    ("price-form", 22, "wrap"),
    ("base-unit", 10, "sen"),
    ("adjustment", 10, "sen"),
    ("subsidy", 7, "sen"),
    ("adjusted-unit", 9, "sen bold"),
    ("basic", 11, "sen"),
    ("flow-basic", 9, "sen"),
)
_FORM = [key for key, _, _ in _PRINTED].index("price-form")
# On paper, the evidence has the prices and their sources.
_ON_SCREEN = (
    ("import-prices", 44, "wrap"),
    ("average", 13, "yen"),
    ("change", 11, "signed"),
    ("source", 90, "wrap"),
)
_FIGURE_HEADS = (
    "tariff",
    "effective",
    "rate",
    "window",
    "step",
    "value",
    "rounding",
    "",
    "",
    "clause",
    "",
    "expression",
)


class RatesSheet:
    def __init__(self, sides: Iterable[tuple[Side, Month]], lang: str, used: Container[Rate] = ()) -> None:
        sides = list(sides)
        editions = {side.edition for side, _ in sides}
        # A notice's month says its day.
        self._folded = {"effective"} if all(edition.monthly for edition in editions) else set()
        if not any(rate.flow_basic for edition in editions for rate in edition.rates):
            self._folded.add("flow-basic")
        self._rows: list[list[object]] = [
            list(row)
            for row in dict.fromkeys(r for side, month in sides for r in _prices(side, month, used, lang))
        ]
        # The kind of price is a long phrase, and the same on most rows.
        for row, above in reversed(list(zip(self._rows[1:], self._rows, strict=False))):
            if (row[0], row[_FORM]) == (above[0], above[_FORM]):
                row[_FORM] = say("label.as-above", lang)
        self._rows += [[], [Cell(say("working.figures", lang), "heading")]]
        self._rows.append([Cell(say(f"head.{key}", lang) if key else "", "head") for key in _FIGURE_HEADS])
        self.figures = Figures(lang, first_row=len(self._rows) + 2)

    def write(self, book: Workbook) -> None:
        rows = self._rows + self.figures.rows if self.figures.rows else self._rows[:-3]
        if not rows:
            return
        columns = [
            book.column(*each)._replace(folded=each[0] in self._folded) for each in (*_PRINTED, *_ON_SCREEN)
        ]
        sheet = book.table("rates", columns, len(rows), rows, frozen=1, filtered=False, printed=len(_PRINTED))
        # The working quotes each figure that it uses.
        sheet.print_area(0, 0, max(len(self._rows) - 3, 1), len(_PRINTED) - 1)


def _prices(side: Side, month: Month, used: Container[Rate], lang: str) -> Iterator[tuple[object, ...]]:
    edition, prices = side.edition, side.prices
    form, imports = msg("label.notice-prices" if edition.monthly else "label.fixed-prices"), ""
    if isinstance(prices, Window) and edition.fuel:
        form = msg(f"label.{prices.form}-prices")
        listed = listed_prices(prices, edition.fuel.weights, lang)
        imports = f"{say('label.window', lang, first=prices.first, last=prices.last)}\n{listed}"
    elif isinstance(prices, Adjustment):
        form = msg("label.published-adjustment")
    if carried := side.carried:
        form = msg("moved.rests-on", month=carried.month)
        imports = "\n".join(change_name(change).text(lang) for change in carried.changes)
    elif (isinstance(prices, Adjustment) and prices.estimated) or not edition.is_attested(month):
        form = msg("library.estimated", name=form)
    if prices and prices.illustrative:
        form = msg("label.invented", name=form)
    sources = [edition.source, *([prices.source] if prices else [])]
    if carried:
        sources = [edition.source, carried.source, *(change.source for change in carried.changes)]
    moved = edition.carried.yen if edition.carried else None
    tables = [rate for rate in side.tables if not isinstance(rate, Unticked)]
    if not edition.blocks:
        tables = [rate for rate in tables if rate in used] or tables
    for rate in tables:
        steps = rate_steps(side, rate, "")
        fuel = steps.fuel
        yield (
            edition_name(edition, lang),
            edition.stated_day,
            rate_name(rate, lang),
            say("label.plain", lang, value=month),
            form.text(lang),
            steps.base_unit.amount if edition.taken_off else rate.unit - (moved or 0),
            fuel.adjustment.amount if fuel else moved,
            side.subsidy.yen if side.subsidy else edition.taken_off or None,
            steps.unit.amount,
            rate.basic,
            rate.flow_basic,
            say("label.as-above", lang) if carried and rate is not tables[0] else imports,
            fuel.average.amount if fuel and fuel.average else None,
            fuel.change.amount if fuel and fuel.change else None,
            "\n".join(dict.fromkeys(filter(None, sources)))
            if rate is tables[0]
            else say("label.as-above", lang),
        )
