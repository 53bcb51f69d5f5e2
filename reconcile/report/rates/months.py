"""What each contract's month rests on, and the grid of utilities and months that they make."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from enum import StrEnum
from operator import attrgetter
from typing import NamedTuple

from reconcile.audit.bill_table import BillRows
from reconcile.audit.estimates.learnt import Learnt
from reconcile.audit.estimates.verdicts import names_of
from reconcile.audit.results import Judgement, Result, TariffChoice
from reconcile.audit.run import Audit
from reconcile.core.findings import SET_ASIDE, Basis, Missing
from reconcile.core.messages import Message, msg, say
from reconcile.core.months import Month, month_of
from reconcile.core.text import company_key, name_key, short_company
from reconcile.intake.tariffs.note_answers import QUESTION
from reconcile.intake.tariffs.ticks import TICK
from reconcile.rating.case import Side
from reconcile.rating.library import Library
from reconcile.report.needs import ABOUT_RATES
from reconcile.report.rates import tables
from reconcile.report.rates.figures import Figure, figures_for, merged
from reconcile.report.rates.tables import TableRow
from reconcile.tariff.catalogue import Catalogue, TariffRef
from reconcile.tariff.notices import Notice
from reconcile.tariff.prices import Adjustment, Carried
from reconcile.tariff.terms import Edition

_DOUBTS = (QUESTION, "notices.disputed")


class RestsOn(StrEnum):
    """The weakest first."""

    NOTHING = "nothing"
    IN_DOUBT = "in-doubt"
    LEARNT = "learnt"
    SHIFTED = "shifted"
    ESTIMATED = "estimated"
    CARRIED = "carried"
    TICKED = "ticked"
    FIGURE = "figure"
    NOTICE = "notice"
    PUBLISHED = "published"

    @property
    def words(self) -> Message:
        return msg(f"grid.on-{self}")

    @property
    def proves(self) -> bool:
        return self not in (self.NOTHING, self.IN_DOUBT, self.LEARNT, self.SHIFTED, self.ESTIMATED)

    @property
    def colour(self) -> str:
        """Return the status whose colour it takes."""
        return (
            "ok" if self.proves else "unverifiable" if self in (self.NOTHING, self.IN_DOUBT) else "plausible"
        )


class ContractMonth(NamedTuple):
    utility: str
    contract: str
    # In which its periods end, and so whose prices they take.
    month: Month
    bills: dict[RestsOn, int]
    tables: list[TableRow]
    sources: list[str]
    to_tick: Sequence[TableRow] = ()
    figures: Sequence[Figure] = ()
    # Of the rows `to_tick` if there are any, and else of the `tables`.
    before_tax: bool = False
    # The first month of the import prices that it uses.
    window: Month | None = None

    @property
    def subject(self) -> tuple[str, str, Month]:
        return _subject(self.utility, self.contract, self.month)

    @property
    def rests_on(self) -> list[tuple[RestsOn, int]]:
        return _weakest_first([self])

    @property
    def has_open_limits(self) -> bool:
        """Tell whether its rows to tick leave out some usages, as learnt ones do."""
        rows = self.to_tick
        return bool(rows) and (rows[-1].up_to is not None or any(row.above for row in rows))

    @property
    def may_be_flat(self) -> bool:
        priced = [row for row in self.to_tick if row.unit is not None]
        return len(priced) == 1 and bool(priced[0].above or priced[0].up_to)

    def notice_rows(self, rows: Iterable[TableRow]) -> list[dict[str, object]]:
        """Return these tables of it as the rows of a notice with a column of ticks."""
        return [
            {
                "ticked": TICK if row.is_ticked else None,
                "utility": self.utility,
                "tariff": self.contract,
                "reading_month": str(self.month),
                "table": row.name,
                "above": row.above,
                "up_to": row.up_to,
                # A blank for the mark, wherever one may be wanted.
                "flat": TICK if row.is_flat else "" if self.may_be_flat and row.unit else None,
                "basic": row.basic,
                "unit_price": row.unit,
                "flow_basic": row.flow_basic,
                "before_tax": TICK if self.before_tax else None,
                "remark": row.remark,
            }
            for row in rows
        ]


class _Footing(NamedTuple):
    """What a judgement says of a bill's rates."""

    side: Side | None
    basis: Basis | None
    lacks: tuple[Missing, ...]


def _subject(utility: str, contract: str, month: Month) -> tuple[str, str, Month]:
    return company_key(utility), name_key(contract), month


def _weakest_first(months: Iterable[ContractMonth]) -> list[tuple[RestsOn, int]]:
    """Return what their bills rest on, with the counts. With no bills, what their tables do."""
    counts: Counter[RestsOn] = Counter()
    for each in months:
        counts.update(each.bills)
    return [(on, counts[on]) for on in RestsOn if on in (+counts or counts)]


def _footing(judgement: Judgement) -> _Footing | None:
    if judgement.status in SET_ASIDE:
        return None
    findings = judgement.findings
    return _Footing(
        side=judgement.case.pricing.side if judgement.case else None,
        basis=next((finding.basis for finding in findings if finding.basis), None),
        lacks=tuple(f.missing for f in findings if f.missing and f.missing.code in ABOUT_RATES),
    )


def contract_months(rows: BillRows, audit: Audit, lang: str) -> list[ContractMonth]:
    """Return the months of these bills. One row is fetched for each contract's name."""
    rows, library = rows.bills(), audit.library

    def kinds() -> Iterator[tuple[TariffChoice, object, _Footing | None]]:
        names = rows.terms(attrgetter("utility", "tariff"))
        return zip(rows.choices(lambda choice: choice), names, rows.judgements(_footing), strict=True)

    positions = dict(zip(kinds(), rows.positions, strict=True))
    named: dict[object, tuple[str, str]] = {}
    found: dict[object, _Gathered] = {}
    for kind, count in Counter(kinds()).items():
        choice, words, footing = kind
        # A reversal or a correction is not priced, and so needs no rates.
        if footing is None or choice.period is None or not (choice.ruling or footing.lacks):
            continue
        if (choice.tariff, words) not in named:
            named[choice.tariff, words] = shown_names(rows.table[positions[kind]], library.catalogue, lang)
        about = (*named[choice.tariff, words], month_of(choice.period.end))
        found.setdefault(_subject(*about), _Gathered(*about)).add(choice, footing, count, library)
    # Where a month was learnt twice, the tables that the most bills bear out come last.
    by_bills = sorted(audit.learnt, key=lambda month: sum(rate.bills for rate in month.rates))
    learnt = {_subject(*_or_unnamed(m.utility, m.contract, lang), m.month): m for m in by_bills}
    months = (each.result(learnt.get(each.subject), library, lang) for each in found.values())
    return sorted(months, key=attrgetter("utility", "contract", "month"))


def shown_names(result: Result, catalogue: Catalogue, lang: str) -> tuple[str, str]:
    """Return the utility and the contract under which a bill stands in the grid."""
    # A closed month's tariff may since have been withdrawn.
    if result.tariff and result.tariff.id not in catalogue.editions:
        return _or_unnamed(result.bill.utility or "", result.bill.tariff or "", lang)
    return _or_unnamed(*names_of(result, catalogue), lang)


def _or_unnamed(utility: str, contract: str, lang: str) -> tuple[str, str]:
    return utility or say("estimate.unnamed-utility", lang), contract or say(
        "estimate.unnamed-contract", lang
    )


class _Gathered:
    """The bills of one contract's month."""

    def __init__(self, utility: str, contract: str, month: Month) -> None:
        self._about, self.subject = (utility, contract, month), _subject(utility, contract, month)
        self._bills: Counter[RestsOn] = Counter()
        self._sides: Counter[Side] = Counter()
        self._figures: dict[Figure, None] = {}
        self._notice: Notice | None = None
        self._tariff: TariffRef | None = None

    def add(self, choice: TariffChoice, footing: _Footing, count: int, library: Library) -> None:
        ruling = choice.ruling
        side = footing.side or (ruling.pricing.side if ruling and ruling.pricing else None)
        if ruling:
            self._tariff = ruling.tariff
            self._notice = library.catalogue.notice_for(ruling.tariff, self._about[2], ruling.tax_percent)
        if side:
            self._sides[side] += count
        lacks = footing.lacks or (ruling.missing if ruling and not footing.side else ())
        if side and not lacks:
            self._bills[_proved_on(side, self._notice)] += count
        elif footing.basis is Basis.PEERS:
            is_shifted = any(missing.change for missing in lacks)
            self._bills[RestsOn.SHIFTED if is_shifted else RestsOn.LEARNT] += count
        elif footing.basis is Basis.ESTIMATE or (ruling and ruling.estimated):
            self._bills[RestsOn.ESTIMATED] += count
        elif any(missing.message.key in _DOUBTS for missing in lacks):
            self._bills[RestsOn.IN_DOUBT] += count
        else:
            self._bills[RestsOn.NOTHING] += count
        for missing in lacks:
            self._figures |= dict.fromkeys(figures_for(missing, ruling, library.prices))

    def result(self, learnt: Learnt | None, library: Library, lang: str) -> ContractMonth:
        side = max(self._sides, key=self._sides.__getitem__, default=None)
        found = ContractMonth(
            *self._about,
            bills=dict(self._bills),
            tables=tables.priced_rows(side, lang) if side else [],
            sources=_sources(side) if side else [],
            figures=merged(list(self._figures)),
            before_tax=bool(side and not side.edition.tax.included),
            window=getattr(side and side.prices, "first", None),
        )
        # A notice that was typed outranks any tick.
        if all(on.proves for on in self._bills) or (self._notice and not self._notice.is_ticked):
            return found
        return self._asking(found, learnt, library, lang)

    def _asking(
        self, found: ContractMonth, learnt: Learnt | None, library: Library, lang: str
    ) -> ContractMonth:
        """Return it with its rows to tick, which are its tables too where no bill is proved."""
        known, since = self._known_tables(library)
        is_own = since == found.month
        if known and (is_own or not (learnt and found.tables)):
            changes = (f.suggested for f in found.figures if f.month == found.month == since.shift(1))
            moved = 0 if is_own else next((yen for yen in changes if yen is not None), None)
            rows = tables.rows_within(
                known, self._tariff.plan if self._tariff else None, moved, is_own, learnt, lang
            )
            found = found._replace(to_tick=rows, before_tax=not known.tax.included, sources=[known.source])
        elif learnt:
            found = found._replace(to_tick=tables.learnt_rows(learnt, lang), before_tax=learnt.before_tax)
        else:
            blanks = [row._replace(unit=None) for row in found.tables]
            return found._replace(to_tick=tables.blank_rows(blanks, lang))
        if any(on.proves for on in self._bills):
            return found
        return found._replace(tables=[row._replace(remark="") for row in found.to_tick])

    def _known_tables(self, library: Library) -> tuple[Edition | None, Month]:
        """Return the user's tables of this month or of the last one that has any, and that month."""
        tariff, month = self._tariff, self._about[2]
        if tariff is None or tariff.id not in library.catalogue.notices:
            return None, month
        if own := library.carrying.tables_in(tariff, month):
            return own, month
        since = library.carrying.known_before(tariff, month)
        return (library.carrying.tables_in(tariff, since), since) if since else (None, month)


def _proved_on(side: Side, notice: Notice | None) -> RestsOn:
    prices = side.prices
    if _carried(side):
        return RestsOn.CARRIED
    if side.edition.under_notice and notice:
        return _notice_on(notice)
    if prices and (not prices.shipped if isinstance(prices, Adjustment) else prices.supplied):
        return RestsOn.FIGURE
    return RestsOn.NOTICE if side.edition.file else RestsOn.PUBLISHED


def _carried(side: Side) -> Carried | None:
    return side.prices.carried if isinstance(side.prices, Adjustment) else side.edition.carried


def _notice_on(notice: Notice) -> RestsOn:
    return RestsOn.TICKED if notice.is_ticked else RestsOn.NOTICE


def _sources(side: Side) -> list[str]:
    named = (side.edition.source, side.edition.file, side.prices.source if side.prices else "")
    changes = carried.changes if (carried := _carried(side)) else ()
    return list(dict.fromkeys(filter(None, (*named, *(change.source for change in changes)))))


def without_bills(catalogue: Catalogue, lang: str) -> Iterator[ContractMonth]:
    """Yield the months that the user has given tables for, whether or not they have bills."""
    for tariff_id, months in catalogue.notices.items():
        latest = catalogue.editions[tariff_id][-1]
        for notice in (notice for month in months.values() for notice in month):
            for plan in dict.fromkeys(rate.plan for rate in notice.rates):
                yield ContractMonth(
                    utility=short_company(latest.utility),
                    contract=latest.plan_name(plan),
                    month=notice.month,
                    bills={_notice_on(notice): 0},
                    tables=tables.stated_rows([rate for rate in notice.rates if rate.plan == plan], lang),
                    sources=list(dict.fromkeys(filter(None, (notice.source, notice.file)))),
                    before_tax=bool(notice.before_tax),
                )


class Grid(NamedTuple):
    utilities: list[str]
    months: list[Month]
    cells: dict[tuple[str, Month], list[ContractMonth]]

    @classmethod
    def of(cls, billed: Iterable[ContractMonth], unbilled: Iterable[ContractMonth] = ()) -> "Grid":
        """Add up a contract's month that several checks have. The first of them gives its tables."""
        found: dict[object, ContractMonth] = {}
        for each in billed:
            if first := found.get(each.subject):
                asking = each if each.to_tick and not first.to_tick else first
                each = asking._replace(bills=dict(Counter(first.bills) + Counter(each.bills)))
            found[each.subject] = each
        for each in unbilled:
            found.setdefault(each.subject, each)
        names: dict[str, str] = {}
        cells: defaultdict[tuple[str, Month], list[ContractMonth]] = defaultdict(list)
        for each in found.values():
            cells[names.setdefault(company_key(each.utility), each.utility), each.month].append(each)
        return cls(sorted(names.values()), sorted({month for _, month in cells}), dict(cells))

    def cell(self, utility: str, month: Month) -> list[ContractMonth]:
        name = next((name for name in self.utilities if company_key(name) == company_key(utility)), utility)
        return self.cells.get((name, month), [])

    def rests_on(self, utility: str, month: Month) -> list[tuple[RestsOn, int]]:
        return _weakest_first(self.cells.get((utility, month), ()))

    @property
    def bases(self) -> list[RestsOn]:
        """Return all that any cell shows."""
        shown = {on for place in self.cells for on, _ in self.rests_on(*place)}
        return [on for on in RestsOn if on in shown]
