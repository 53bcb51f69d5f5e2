"""The table that a payer reads first: each site's usage and yen by month, as billed."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from enum import StrEnum
from itertools import chain
from typing import NamedTuple

from reconcile.audit.checks.continuity import DUPLICATE
from reconcile.audit.money.reversals import reversals_in
from reconcile.audit.results import Result
from reconcile.audit.run import Audit
from reconcile.audit.run_month import bills_by_month, months_present, usual_months
from reconcile.audit.supplies import customer_of, is_identified, standing, supplies
from reconcile.core.exact import Amount
from reconcile.core.findings import INVALID, PLAUSIBLE, SKIPPED
from reconcile.core.ids import id_key
from reconcile.core.months import Month, month_of
from reconcile.core.roles import Role
from reconcile.core.usage import CLOSES, OPENS
from reconcile.intake.bills.bill import Bill
from reconcile.intake.bills.columns import Slip

YEAR = 12
# With no role, more supplies than this are taken for a utility's customers.
MOST_SITES: Mapping[Role | None, int] = {Role.CUSTOMER: 3000, None: 300}
_MOST_ROWS_A_SITE = 60
# A month takes the first of these that one of its rows has.
STATUSES = ("overcharged", "undercharged", "review", "invalid", "unverifiable", PLAUSIBLE, "ok", "cancelled")


class Remark(StrEnum):
    """Why a site has no figures in a month, or what is unusual about them."""

    NO_DATA = "no-data"
    NO_BILL = "no-bill"
    NOT_YET_OPEN = "not-yet-open"
    SHUT = "shut"
    UNDATED = "undated"
    EXCLUDED = "excluded"
    UNREAD = "unread"
    REVERSED = "reversed"
    DUPLICATE = "duplicate"
    SEVERAL = "several"
    OPENING = "opening"
    CLOSING = "closing"
    CORRECTED = "corrected"


class Figures(NamedTuple):
    """What is not known is None, and never 0."""

    usage: Amount | None = None
    yen: Amount | None = None


def _sum(amounts: Iterable[Amount | None]) -> Amount | None:
    known = [amount for amount in amounts if amount is not None]
    return sum(known) if known else None


def added(figures: Sequence[Figures]) -> Figures:
    return Figures(_sum(each.usage for each in figures), _sum(each.yen for each in figures))


class SiteMonth(NamedTuple):
    figures: Figures = Figures()
    remark: Remark | None = None
    # The row that gives it its status.
    result: Result | None = None

    @property
    def status(self) -> str:
        return _status(self.result) if self.result else ""

    @property
    def is_ordinary(self) -> bool:
        """Tell whether it is one whole bill, and so can be held against another month's."""
        return self.remark in (None, Remark.CORRECTED)


class Site(NamedTuple):
    """One supply. It has an entry for each month of the table, and for those that it is compared with."""

    name: str
    number: str
    department: str
    months: Mapping[Month, SiteMonth]


class Comparison(NamedTuple):
    """Some sites in one month, and in an earlier one."""

    sites: int
    now: Figures
    then: Figures


class SiteTable(NamedTuple):
    # The month that is compared with the one before, and with a year before.
    month: Month
    months: list[Month]
    # Those that the files hold. Any other has a stray bill at most.
    held: Collection[Month]
    sites: list[Site]
    # The run's own rows that are in no figure, by the reason.
    left_out: Mapping[str, Sequence[Result]]

    @property
    def bases(self) -> tuple[Month, Month]:
        return self.month.shift(-1), self.month.shift(-YEAR)

    def compared(self, sites: Sequence[Site], base: Month) -> Comparison:
        now, then = (added([site.months[month].figures for site in sites]) for month in (self.month, base))
        return Comparison(len(sites), now, then)

    def by_fate(self, sites: Iterable[Site], base: Month) -> dict[str, list[Site]]:
        """Split those with a bill in either month: `same`, `opened`, `closed` and `other`."""
        found: dict[str, list[Site]] = {"same": [], "opened": [], "closed": [], "other": []}
        for site in sites:
            now, then = site.months[self.month], site.months[base]
            if now.is_ordinary and then.is_ordinary:
                found["same"].append(site)
            elif now.remark in (Remark.CLOSING, Remark.SHUT) and (now.result or then.result):
                found["closed"].append(site)
            elif now.result and (
                then.remark in (Remark.OPENING, Remark.NOT_YET_OPEN, Remark.SHUT)
                or now.remark is Remark.OPENING
            ):
                found["opened"].append(site)
            elif now.result or then.result:
                found["other"].append(site)
        return found


def is_too_large(audit: Audit, role: Role | None) -> bool:
    """Tell it without fetching a row. A month may have a site's bill, and others that correct it."""
    most, books = MOST_SITES[role], (audit.results, audit.history.results)
    return sum(map(len, books)) > most * _MOST_ROWS_A_SITE or any(
        count > 2 * most for rows in books for count in bills_by_month(rows).values()
    )


def site_table(audit: Audit, role: Role | None) -> SiteTable | None:
    """Return the table, if the run is a payer's and has a month to show."""
    if role not in MOST_SITES or is_too_large(audit, role):
        return None
    own, history = audit.results, audit.history
    # A run of corrections alone is of the months that they correct, which are history.
    if (month := max(usual_months(own) or usual_months(history.results), default=None)) is None:
        return None
    of_own, of_history = months_present(own), months_present(history.results)
    held = of_own | of_history
    last = month.shift(1) if month.shift(1) in bills_by_month(own) else month
    window = [last.shift(-back) for back in range(YEAR, -1, -1)]
    left_out: defaultdict[str, list[Result]] = defaultdict(list)
    found, seen = [], set[str]()
    for rows in _rows_by_site(audit):
        by_month = _by_month(rows, window, left_out)
        # A row with no date may be of any month of the files that it came with.
        undated = {
            each: row
            for row in rows
            if row.status is not SKIPPED and _month(row) is None
            for each in (of_history if history.holds(row) else of_own)
        }
        months = _months(rows, by_month, undated, {*window, month.shift(-YEAR)}, held)
        seen.update(id_key(customer_of(row.bill)) for row in rows)
        seen.update(id_key(row.contract.contract.customer_id or "") for row in rows if row.contract)
        if any(entry.result for entry in months.values()):
            found.append((min(row.position for row in rows), _site(rows, months)))
    sites = [site for _, site in sorted(found, key=lambda pair: pair[0])]
    shown = [m for m in window if any(site.months[m].figures != Figures() for site in sites)]
    if not shown or (role is None and len(sites) > MOST_SITES[role]):
        return None
    sites += _never_billed(audit, seen, sites[0].months, held)
    of_run = {why: [row for row in rows if not history.holds(row)] for why, rows in left_out.items()}
    return SiteTable(
        month=month,
        months=[each for each in window if each >= min(shown[0], month)],
        held=held,
        sites=_in_order(sites),
        left_out={why: rows for why, rows in of_run.items() if rows},
    )


def _rows_by_site(audit: Audit) -> Iterator[list[Result]]:
    """Bills with no usable number share a line if all that names them is alike, as in one place's ledger."""
    nameless: defaultdict[Hashable, list[Result]] = defaultdict(list)
    for supply in supplies(chain(audit.history.results, audit.results), audit.library.catalogue):
        if is_identified(bill := supply.rows[0].bill):
            yield supply.rows
        else:
            nameless[bill.customer_id, bill.supply_point, bill.name, bill.utility] += supply.rows
    yield from nameless.values()


def _month(row: Result) -> Month | None:
    return row.month or (month_of(row.bill.period.end) if row.bill.period else None)


def _status(row: Result) -> str:
    return PLAUSIBLE if row.is_plausible else row.status.value


def _by_month(
    rows: Sequence[Result], window: Collection[Month], left_out: defaultdict[str, list[Result]]
) -> dict[Month, list[Result]]:
    """A slip goes with the bill that it changes. Without that bill, it would pass for the month's charge."""
    counted = [row for row in rows if row.status is not SKIPPED]
    left_out["excluded"] += (row for row in rows if row.status is SKIPPED)
    lone = set()
    if any(row.bill.slip_kind for row in counted):
        lone = {reversal.row for reversal in reversals_in(counted) if not reversal.originals}
    billed = {_month(row) for row in counted if row.bill.slip_kind not in (Slip.REVERSAL, Slip.CORRECTION)}
    months: defaultdict[Month, list[Result]] = defaultdict(list)
    for row in counted:
        if (month := _month(row)) is None:
            left_out["undated"].append(row)
        elif row in lone or month not in billed:
            left_out["lone-slips"].append(row)
        else:
            months[month].append(row)
            if month not in window:
                left_out["outside"].append(row)
    return months


def _months(
    rows: Sequence[Result],
    by_month: Mapping[Month, list[Result]],
    undated: Mapping[Month, Result],
    wanted: Iterable[Month],
    held: Collection[Month],
) -> dict[Month, SiteMonth]:
    excluded = {_month(row) for row in rows if row.status is SKIPPED}
    bills = [row for row in standing(rows) if row.status is not SKIPPED and row.bill.period]

    def entry(month: Month) -> SiteMonth:
        if month in by_month:
            return _billed(by_month[month])
        if month not in held:
            return SiteMonth(remark=Remark.NO_DATA)
        if month in excluded:
            return SiteMonth(remark=Remark.EXCLUDED)
        if month in undated:
            return SiteMonth(remark=Remark.UNDATED, result=undated[month])
        return SiteMonth(remark=_not_running(bills, month) or Remark.NO_BILL)

    return {month: entry(month) for month in wanted}


def _opens(row: Result) -> bool:
    return row.bill.period is not None and row.bill.period.kind in OPENS


def _closes(row: Result) -> bool:
    return row.bill.period is not None and row.bill.period.kind in CLOSES


def _not_running(bills: Sequence[Result], month: Month) -> Remark | None:
    """Only a bill or the contract list says that a site opened or closed. Bills that merely stop do not."""
    before = [row for row in bills if (_month(row) or month) < month]
    if before:
        listed = before[-1].contract and before[-1].contract.contract
        hint = listed.closing_hint if listed else None
        closed = (listed and listed.closed) or (hint and not hint.is_header and hint.day)
        is_listed = closed and len(before) == len(bills) and closed.latest < month.first_day
        return Remark.SHUT if _closes(before[-1]) or is_listed else None
    if not bills:
        return None
    opened = bills[0].contract and bills[0].contract.contract.opened
    return Remark.NOT_YET_OPEN if _opens(bills[0]) or (opened and opened.earliest > month.last_day) else None


def _billed(rows: Sequence[Result]) -> SiteMonth:
    """Every row's yen count, since each was asked for. Gas that was billed twice counts once."""
    bills = standing(rows)
    once = [row for row in bills if DUPLICATE.name not in row.codes]
    figures = Figures(_sum(row.bill.volume for row in once), _sum(row.bill.total for row in rows))
    remark = None
    if not bills:
        remark, figures = Remark.REVERSED, Figures(yen=figures.yen or None)
    elif any(row.status is INVALID or row.bill.total is None for row in rows):
        remark = Remark.UNREAD
    elif len(once) < len(bills):
        remark = Remark.DUPLICATE
    elif _closes(bills[-1]):
        remark = Remark.CLOSING
    elif _opens(bills[0]):
        remark = Remark.OPENING
    elif len(bills) > 1:
        remark = Remark.SEVERAL
    elif len(rows) > 1:
        remark = Remark.CORRECTED
    # Of equals, the run's own row comes before the history's, and a bill before its slips.
    worst = min(rows, key=lambda row: (STATUSES.index(_status(row)), row.position))
    return SiteMonth(figures, remark, worst)


def _site(rows: Sequence[Result], months: Mapping[Month, SiteMonth]) -> Site:
    """It has the latest name and department that a bill gives it, in every month."""
    bills: list[Bill] = [row.bill for row in reversed(standing(rows) or rows)]
    name = next((b.site for b in bills if b.site), "") or next(
        filter(None, (b.customer_name for b in bills)), ""
    )
    number = " ".join(filter(None, (customer_of(bills[0]), bills[0].supply_point)))
    return _named(name, number, next((bill.department for bill in bills if bill.department), ""), months)


def _named(name: str, number: str, department: str, months: Mapping[Month, SiteMonth]) -> Site:
    is_named_twice = not name or id_key(name) == id_key(number)
    return Site(name or number, "" if is_named_twice else number, department, months)


def _never_billed(
    audit: Audit, seen: Collection[str], months: Iterable[Month], held: Collection[Month]
) -> Iterator[Site]:
    """Yield the running sites of the contract list that no file has a bill of."""
    unbilled = (listed.contract for listed, _ in (audit.coverage.unbilled if audit.coverage else ()))
    empty = {m: SiteMonth(remark=Remark.NO_BILL if m in held else Remark.NO_DATA) for m in months}
    for numbers, contract in {(c.customer_id, c.supply_point): c for c in unbilled}.items():
        if id_key(contract.customer_id or "") not in seen:
            name = contract.site or contract.customer_name or ""
            yield _named(name, " ".join(filter(None, numbers)), contract.department or "", empty)


def _in_order(sites: Sequence[Site]) -> list[Site]:
    """As the files list them, but with each department together, and each place's meters."""
    first: dict[Hashable, int] = {}
    for at, site in enumerate(sites):
        first.setdefault(site.department, at)
        first.setdefault((site.department, site.name), at)
    return sorted(sites, key=lambda s: (not s.department, first[s.department], first[s.department, s.name]))
