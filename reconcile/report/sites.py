"""The table of sites in words and lines, for the sheet and the page to lay out alike."""

from collections.abc import Iterator, Sequence
from decimal import ROUND_HALF_UP, Decimal
from itertools import groupby
from typing import NamedTuple

from reconcile.analysis.sites import (
    STATUSES,
    YEAR,
    Comparison,
    Figures,
    Remark,
    Site,
    SiteMonth,
    SiteTable,
    added,
)
from reconcile.audit.results import Result
from reconcile.core.exact import Amount, grouped
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month

# The status says as much.
_UNSAID = (None, Remark.UNREAD, Remark.REVERSED)


class Shown(NamedTuple):
    """One month of a line. A bill that agrees has no status here, so that the others stand out."""

    figures: Figures = Figures()
    status: str = ""
    remark: Message | None = None
    result: Result | None = None


class Change(NamedTuple):
    amount: Amount
    # To one decimal. There is none on a base of nothing.
    percent: Decimal | None

    @property
    def signed(self) -> str:
        return ("+" if self.amount > 0 else "") + grouped(self.amount)

    @property
    def signed_percent(self) -> str:
        return "" if self.percent is None else f"{self.percent:+,}%" if self.percent else "0.0%"


class Changes(NamedTuple):
    usage: Change | None = None
    yen: Change | None = None
    why_none: Message | None = None


class Line(NamedTuple):
    name: Message | str
    number: Message | str
    is_sum: bool
    months: list[Shown]
    # Of the last twelve months at most.
    total: Figures
    # One for each of `bases`.
    changes: list[Changes]


def bases(table: SiteTable) -> list[tuple[Month, str]]:
    """Return the months to compare with that the files hold, each with the key of its words."""
    return [pair for pair in zip(table.bases, ("month", "year"), strict=True) if pair[0] in table.held]


def total_heading(table: SiteTable) -> Message:
    return msg("sites.last-twelve" if len(table.months) > YEAR else "sites.all-months")


def status_word(status: str) -> Message:
    return msg(f"status.{status}")


def _change(now: Amount | None, then: Amount | None) -> Change | None:
    if now is None or then is None:
        return None
    percent = (100 * Decimal(now - then) / then).quantize(Decimal("0.1"), ROUND_HALF_UP) if then > 0 else None
    return Change(now - then, percent)


def _changes(now: Figures, then: Figures) -> Changes:
    return Changes(_change(now.usage, then.usage), _change(now.yen, then.yen))


def _shown(entry: SiteMonth) -> Shown:
    remark = None if entry.remark in _UNSAID else msg(f"sites.{entry.remark}")
    if entry.remark is Remark.REVERSED and entry.status != "cancelled":
        remark = msg("sites.reversed")
    return Shown(entry.figures, "" if entry.status == "ok" else entry.status, remark, entry.result)


def _line(table: SiteTable, site: Site) -> Line:
    now, changes = site.months[table.month], []
    for base, _ in bases(table):
        odd = next((entry for entry in (now, site.months[base]) if not entry.is_ordinary), None)
        changes.append(
            Changes(why_none=msg(f"sites.{odd.remark}"))
            if odd
            else _changes(now.figures, site.months[base].figures)
        )
    months = [_shown(site.months[month]) for month in table.months]
    total = added([each.figures for each in months[-YEAR:]])
    return Line(site.name or msg("sites.nameless"), site.number, False, months, total, changes)


def _month_of_sum(table: SiteTable, sites: Sequence[Site], month: Month, is_counted: bool) -> Shown:
    entries = [site.months[month] for site in sites]
    figures = added([entry.figures for entry in entries])
    if any(entry.remark in (Remark.UNREAD, Remark.UNDATED) for entry in entries):
        return Shown(figures, remark=msg("sites.incomplete"))
    if figures == Figures():
        return Shown(remark=msg("sites.no-bill" if month in table.held else "sites.no-data"))
    if month not in table.held:
        return Shown(figures, remark=msg("sites.strays"))
    billed = sum(entry.figures != Figures() for entry in entries)
    return Shown(figures, remark=msg("sites.count", count=billed) if is_counted else None)


def _sums(table: SiteTable, sites: Sequence[Site], name: Message) -> Iterator[Line]:
    """Yield their sum, and its changes like for like if the sites that were billed are not the same."""
    whole = [table.compared(sites, base) for base, _ in bases(table)]
    months = [_month_of_sum(table, sites, month, sites is table.sites) for month in table.months]
    total = added([each.figures for each in months[-YEAR:]])
    yield Line(name, "", True, months, total, [_changes(each.now, each.then) for each in whole])
    same = [table.compared(table.by_fate(sites, base)["same"], base) for base, _ in bases(table)]
    if any(part.sites and part[1:] != of[1:] for part, of in zip(same, whole, strict=True)):
        changes = [_changes(each.now, each.then) for each in same]
        yield Line(msg("sites.like-for-like"), "", True, [Shown()] * len(months), Figures(), changes)


def lines(table: SiteTable) -> Iterator[Line]:
    """Yield the total, and then each department's before its sites."""
    if len(table.sites) > 1:
        yield from _sums(table, table.sites, msg("sites.total"))
    departments = [(name, list(own)) for name, own in groupby(table.sites, key=lambda site: site.department)]
    # Where each site is its own department, the sums would only repeat them.
    is_grouped = 1 < len(departments) < len(table.sites)
    for name, sites in departments:
        if is_grouped:
            title = msg("sites.department", name=name) if name else msg("sites.no-department")
            yield from _sums(table, sites, title)
        yield from (_line(table, site) for site in sites)


def _in_words(change: Change | None, unit: str) -> Message:
    if change is None:
        return msg("sites.not-known")
    amount = msg(f"sites.in-{unit}", amount=change.signed)
    if change.percent is None:
        return amount
    return msg("sites.with-percent", amount=amount, percent=change.signed_percent)


def _both(compared: Comparison) -> tuple[Message, Message]:
    changes = _changes(compared.now, compared.then)
    return _in_words(changes.yen, "yen"), _in_words(changes.usage, "usage")


def _against(table: SiteTable, base: Month, key: str) -> Message:
    which = msg(f"sites.last-{key}", month=base)
    if base not in table.held:
        return msg("sites.no-base", which=which)
    yen, usage = _both(table.compared(table.sites, base))
    said = msg("sites.against", which=which, yen=yen, usage=usage)
    others = table.by_fate(table.sites, base)
    same = table.compared(others.pop("same"), base)
    parts = []
    for fate, sites in others.items():
        if sites:
            _, now, then = table.compared(sites, base)
            change = Change((now.yen or 0) - (then.yen or 0), None).signed
            parts.append(msg(f"sites.part-{fate}", count=len(sites), yen=change))
    if parts and same.sites:
        yen, usage = _both(same)
        parts.insert(0, msg("sites.part-same", count=same.sites, yen=yen, usage=usage))
    return msg("sites.of-which", said=said, parts=tuple(parts)) if parts else said


def headline(table: SiteTable) -> list[Message]:
    """Return the month's total, and its change on last month and on last year."""
    entries = [site.months[table.month] for site in table.sites]
    usage, yen = (msg("sites.not-known") if f is None else f for f in added([e.figures for e in entries]))
    billed = sum(entry.figures != Figures() for entry in entries)
    said = msg("sites.month-total", month=table.month, count=billed, yen=yen, usage=usage)
    kinds = {"lacking": (Remark.NO_BILL,), "unsure": (Remark.UNREAD, Remark.UNDATED)}
    for key, remarks in kinds.items():
        if count := sum(entry.remark in remarks for entry in entries):
            said = msg(f"sites.and-{key}", said=said, count=count)
    return [said, *map(_against, (table, table), table.bases, ("month", "year"))]


def left_out(table: SiteTable) -> list[Message]:
    """Return what the run's billed total has beyond the table."""
    return [
        msg(f"sites.left-{why}", count=len(rows), yen=sum(row.bill.total or 0 for row in rows))
        for why, rows in table.left_out.items()
    ]


def legend(table: SiteTable) -> list[tuple[str, Message, Message]]:
    """Return the colour, the word and the meaning of each status and remark that the table shows."""
    entries = [site.months[month] for site in table.sites for month in table.months]
    statuses, remarks = {entry.status for entry in entries} - {"ok"}, {entry.remark for entry in entries}
    words = [(status, status_word(status)) for status in STATUSES if status in statuses]
    words += [("", msg(f"sites.{each}")) for each in Remark if each in remarks and each not in _UNSAID]
    return [(status, word, msg(f"{word.key}-means")) for status, word in words]
