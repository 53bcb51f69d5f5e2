"""What is unbilled at the period's end?"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction

from reconcile.analysis.accrue import Accrual, Accrued, Method
from reconcile.core.exact import Amount, Rounding, magnitude
from reconcile.core.messages import Message, msg, say
from reconcile.core.roles import Accounts, Role
from reconcile.core.usage import ONE_DAY
from reconcile.report.answers.answer import (
    PERIOD,
    WHERE,
    WHO,
    Answer,
    Chart,
    Listing,
    Table,
    headings,
    left_out_listing,
    total_row,
    where,
    who,
)
from reconcile.report.papers.journal import Entry, journal_lines
from reconcile.report.text.labels import tariff_name
from reconcile.tariff.catalogue import Catalogue

_MOST_REMARKS = 6


def entries_of(accrued: Accrued, accounts: Accounts, lang: str) -> Iterator[Entry]:
    """One for each rate of tax, and on the next day their reversals."""
    by_rate: defaultdict[Amount, list[tuple[Amount, Amount]]] = defaultdict(list)
    for amounts in (accrual.amounts for accrual in accrued.accruals):
        if amounts:
            by_rate[amounts.case.edition.tax.percent].append((amounts.total, amounts.tax))
    day, entries = accrued.as_of, []
    for percent, own in sorted(by_rate.items()):
        total, tax = (sum(column) for column in zip(*own, strict=True))
        memo = say("accrue.memo", lang, day=day, count=len(own))
        entries.append(Entry(day, accounts.gas, accounts.accrued, total, tax, percent, memo))
    yield from entries
    yield from (
        entry.reversed(day + ONE_DAY, say("accrue.memo-reversal", lang, day=day)) for entry in entries
    )


def accrue_answer(
    accrued: Accrued, role: Role, accounts: Accounts, catalogue: Catalogue, lang: str
) -> Answer:
    accruals = accrued.accruals
    priced = [accrual for accrual in accruals if accrual.amount is not None]
    headlines = [msg("accrue.headline", day=accrued.as_of, yen=_sum(priced), count=len(priced))] * bool(
        priced
    )
    if unpriced := len(accruals) - len(priced):
        headlines.append(msg("accrue.incomplete", count=unpriced))
    remarks = Counter(remark for accrual in accruals for remark in accrual.remarks)
    cautions = [msg("analysis.times", what=r, count=n) for r, n in remarks.most_common(_MOST_REMARKS)]
    pairs = [(a.amount or 0, a.at_next_reading) for a in priced if a.at_next_reading is not None]
    if gap := sum(later - now for now, later in pairs):
        cautions.append(msg("accrue.next-prices", count=len(pairs), yen=f"{gap:+,}"))
    tables = []
    if priced:
        tables = [_journal(accrued, role, accounts, lang), _by_tariff(priced, catalogue), _by_method(priced)]
    if tried := [accrual for accrual in priced if accrual.actual]:
        tables.append(_hindsight(tried))
        actual = sum(accrual.actual.amount for accrual in tried if accrual.actual)
        error = _percent(_sum(tried) - actual, actual)
        headlines.append(
            msg("accrue.hindsight", count=len(tried), yen=_sum(tried), actual=actual, error=error)
        )
    method = [msg(f"accrue.method-{number}") for number in (1, 2, 3)]
    listings = [_supplies(accruals, catalogue), left_out_listing("accrue-stopped", accrued.not_running)]
    headlines = headlines or [msg("accrue.nothing", day=accrued.as_of)]
    return Answer("accrue", headlines, cautions, tables, method, listings)


def _sum(accruals: Sequence[Accrual]) -> Amount:
    return sum(accrual.amount or 0 for accrual in accruals)


def _percent(part: Amount, whole: Amount) -> str:
    return f"{Rounding('half-up', 1).apply(100 * Fraction(part) / Fraction(whole)):+,.1f}%" if whole else "-"


def _journal(accrued: Accrued, role: Role, accounts: Accounts, lang: str) -> Table:
    columns = headings(
        *(("account.date", 2, "date"), ("accrue.debit", 2, "wrap"), ("accrue.credit", 2, "wrap")),
        *(("head.yen", 2, "yen"), ("accrue.about", 4, "wrap")),
    )
    lines = journal_lines(entries_of(accrued, accounts, lang), role, accounts.tax)
    rows = [[day, debit, credit, yen, memo] for _, day, debit, yen, credit, _, _, memo in lines]
    side = "utility" if role is Role.UTILITY else "customer"
    return Table(msg("accrue.journal"), columns, rows, note=msg(f"accrue.for-{side}"))


def _grouped(title: Message, first: str, groups: Sequence[tuple[object, list[Accrual]]]) -> Table:
    columns = headings(
        (first, 6, "wrap"),
        ("compare.supplies", 2, "yen"),
        ("accrue.usage", 2, "yen"),
        ("accrue.amount", 2, "yen"),
    )

    def figures(own: Sequence[Accrual]) -> list[object]:
        return [len(own), sum(accrual.usage or 0 for accrual in own), _sum(own)]

    rows = [[name, *figures(own)] for name, own in groups]
    everything = [accrual for _, own in groups for accrual in own]
    return Table(title, columns, [*rows, total_row([msg("analysis.total"), *figures(everything)], columns)])


def _by_tariff(priced: Sequence[Accrual], catalogue: Catalogue) -> Table:
    groups: defaultdict[str, list[Accrual]] = defaultdict(list)
    for accrual in priced:
        groups[tariff_name(accrual.tariff or accrual.last.bill.tariff, catalogue)].append(accrual)
    table = _grouped(msg("accrue.by-tariff"), "head.tariff", sorted(groups.items()))
    return table._replace(chart=Chart((3,), range(len(groups))))


def _by_method(priced: Sequence[Accrual]) -> Table:
    groups = [(msg(f"accrue.{m}"), [a for a in priced if a.method is m]) for m in Method]
    return _grouped(msg("accrue.by-method"), "accrue.how", [group for group in groups if group[1]])


def _hindsight(tried: Sequence[Accrual]) -> Table:
    columns = headings(
        *(("accrue.how", 3, "wrap"), ("compare.supplies", 1, "yen"), ("accrue.amount", 2, "yen")),
        *(("accrue.actual", 2, "yen"), ("accrue.error", 2, "signed"), ("accrue.gross-error", 2, "yen")),
    )
    rows = []
    for method in Method:
        if own := [(a.amount or 0, a.actual.amount) for a in tried if a.method is method and a.actual]:
            amount, actual = (sum(column) for column in zip(*own, strict=True))
            gross = sum(magnitude(estimate - later) for estimate, later in own)
            rows.append([msg(f"accrue.{method}"), len(own), amount, actual, amount - actual, gross])
    return Table(
        msg("accrue.how-good"), columns, rows, Chart((2, 3), range(len(rows))), msg("accrue.actual-note")
    )


def _supplies(accruals: Sequence[Accrual], catalogue: Catalogue) -> Listing:
    figures = headings(
        *(("accrue.days", 7, "number"), ("accrue.usage", 10, "number"), ("accrue.how", 20, "wrap")),
        *(("head.basic", 12, "sen"), ("head.unit", 10, "sen"), ("accrue.amount", 12, "yen bold")),
        *(
            ("head.included-tax", 11, "yen"),
            ("accrue.at-next", 13, "yen"),
            ("accrue.actual-usage", 10, "number"),
        ),
        *(("accrue.actual", 12, "yen"), ("accrue.error", 12, "signed"), ("head.message", 44, "wrap")),
    )
    rows = []
    for accrual in accruals:
        period, amounts, actual, amount = accrual.period, accrual.amounts, accrual.actual, accrual.amount
        rows.append(
            [
                *who(accrual.supply),
                tariff_name(accrual.tariff or accrual.last.bill.tariff, catalogue),
                *((period.start, period.end, period.days) if period else (None, None, amount)),
                *(accrual.usage, msg(f"accrue.{accrual.method}")),
                *((amounts.figures["basic"], amounts.unit_price) if amounts else (None, None)),
                *(amount, amounts and amounts.tax, accrual.at_next_reading, *(actual or (None, None))),
                amount - actual.amount if actual and amount is not None else None,
                *(accrual.remarks, *where(accrual.last)),
            ]
        )
    columns = [*WHO, *headings(("head.tariff", 26, "wrap")), *PERIOD, *figures, *WHERE]
    return Listing("accrue-supplies", columns, rows)
