"""A month that several notices give, as when each prints the month before beside its own."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

from reconcile.core.exact import Amount
from reconcile.core.messages import Message, msg
from reconcile.intake.tables.reader import Layout
from reconcile.intake.tables.records import Record
from reconcile.intake.tariffs.ticks import tick_column
from reconcile.tariff.notices import BothWays, Disputed, Notice
from reconcile.tariff.terms import Edition, Rate, Tax

# The key of a printed row whose basic charge is that of a later month in its table.
IS_CARRIED_BACK = "is_carried_back"
_SEN = Fraction(1, 100)

# Records, each with the plan that it names.
Rows = list[tuple[Record, str | None]]


def statements(rows: Rows) -> Iterator[list[Rows]]:
    """Yield the rows of each notice of a tariff's month: as each table gives them, the most telling first."""
    tables: defaultdict[str | None, defaultdict[Layout, Rows]] = defaultdict(lambda: defaultdict(list))
    for record, plan in rows:
        tables[plan][record.layout].append((record, plan))
    once: Rows = []
    for plan, by_layout in tables.items():
        versions = [_distinct(own) for own in by_layout.values()]
        if len(versions) > 1 and all(map(_is_whole, versions)):
            yield sorted(versions, key=_rank)
        else:
            once += _distinct([row for row in rows if row[1] == plan])
    if once:
        yield [once]


def _distinct(rows: Rows) -> Rows:
    """Drop each row that only repeats another."""
    kept: dict[object, tuple[Record, str | None]] = {}
    for record, plan in rows:
        said = [record.get(key) for key in ("up_to", "basic", "unit_price", "flow_basic", "discount_percent")]
        kept.setdefault(
            (*said, record.get("discount_cap"), *map(str, record.unread().values())), (record, plan)
        )
    return list(kept.values())


def _is_whole(rows: Rows) -> bool:
    last = rows[-1][0]
    return last.get("up_to") is None and tick_column(last.layout) is None


def _rank(rows: Rows) -> tuple[bool, int]:
    first = rows[0][0]
    return bool(first.get(IS_CARRIED_BACK)), -sum(value is not None for value in first.values.values())


def comparable(notices: Sequence[Notice]) -> list[int]:
    """Return the places of those to compare, so that no price before a subsidy meets one after it."""
    is_open = [
        bool(n.lacks_subsidy or n.unclear_subsidy) or any(isinstance(rate, Disputed) for rate in n.rates)
        for n in notices
    ]
    units = [[rate.unit for rate in notice.rates] for notice in notices]
    # The same figures without the note are only a shorter copy.
    doubted = [own for own, lacks in zip(units, is_open, strict=True) if lacks]
    settled = [at for at, own in enumerate(units) if own not in doubted]
    return settled or [at for at, lacks in enumerate(is_open) if lacks]


def agreed(
    notices: Sequence[Notice], versions: Sequence[Rows], edition: Edition
) -> tuple[Notice, list[Message]]:
    """Return the first notice, with the rows that another contradicts marked, and what each of those says."""
    first, *others = notices
    disputes: dict[int, Message] = {}
    for other, rows in zip(others, versions[1:], strict=True):
        lacks_basic = rows[0][0].get(IS_CARRIED_BACK) and not versions[0][0][0].get(IS_CARRIED_BACK)
        for at, other_at in _overlapping(first.rates, other.rates):
            for name, own, rival in _differences(first, at, other, other_at):
                if not (lacks_basic and name == "basic"):
                    dispute = msg(
                        "notices.disputed",
                        tariff=edition.title,
                        month=first.month,
                        table=_table(first.rates, at),
                        figure=_name(rows[0][0], name),
                        own=_shown(own),
                        place=_place(versions[0][at][0], name),
                        rival=_shown(rival),
                        other=_place(rows[other_at][0], name),
                    )
                    disputes.setdefault(at, dispute)
    rates = []
    for at, rate in enumerate(first.rates):
        # In block rates, a bill uses every row up to its own.
        used = next(
            (disputes[row] for row in range(0 if edition.blocks else at, at + 1) if row in disputes), None
        )
        rates.append(Disputed.model_construct(**dict(rate), dispute=used) if used else rate)
    figures = dict(first.figures)
    for other in others:
        if [rate.up_to for rate in other.rates] == [
            rate.up_to for rate in first.rates
        ] and other.before_tax == first.before_tax:
            figures = {**other.figures, **figures}
    adjustment = None if disputes else next(filter(None, (notice.adjustment for notice in notices)), None)
    return replace(first, rates=tuple(rates), figures=figures, adjustment=adjustment), list(disputes.values())


def _overlapping(rates: Sequence[Rate], others: Sequence[Rate]) -> Iterator[tuple[int, int]]:
    """Yield the places of each two rows that serve some usage alike."""
    at = other_at = 0
    while at < len(rates) and other_at < len(others):
        yield at, other_at
        own, rival = (Decimal("inf") if r.up_to is None else r.up_to for r in (rates[at], others[other_at]))
        at, other_at = at + (own <= rival), other_at + (rival <= own)


def _differences(
    notice: Notice, at: int, other: Notice, other_at: int
) -> Iterator[tuple[str, Amount | None, Amount | None]]:
    """Yield each figure that both rows give, and give otherwise."""
    own, rival = _by_basis(notice, at), _by_basis(other, other_at)
    shared = [basis for basis in (False, True) if basis in own and basis in rival]
    factor = Tax(percent=notice.tax_percent).factor

    def differ(first: Amount | None, second: Amount | None, on_one_basis: bool) -> bool:
        if first is None or second is None or on_one_basis:
            return None not in (first, second) and first != second
        before, price = (first, second) if notice.before_tax else (second, first)
        return abs(Fraction(before) * factor - Fraction(price)) > _SEN * factor

    for rates in [(own[basis], rival[basis]) for basis in shared] or [
        (notice.rates[at], other.rates[other_at])
    ]:
        for name, field in (("unit_price", "unit"), ("basic", "basic"), ("flow_basic", "flow_basic")):
            first, second = (getattr(rate, field) for rate in rates)
            if differ(first, second, bool(shared)):
                yield name, first, second
    for name in sorted(notice.figures.keys() & other.figures.keys()):
        first, second = notice.figures[name][at], other.figures[name][other_at]
        if first != second and differ(first, second, bool(notice.before_tax) == bool(other.before_tax)):
            yield name, first, second


def _by_basis(notice: Notice, at: int) -> dict[bool, Rate]:
    """Return a row as it is printed, by whether that is before tax."""
    rate, before_tax = notice.rates[at], bool(notice.before_tax)
    return {before_tax: rate} | ({not before_tax: rate.other} if isinstance(rate, BothWays) else {})


def _table(rates: Sequence[Rate], at: int) -> Message:
    if (limit := rates[at].up_to) is not None:
        return msg("notices.table-up-to", limit=limit)
    return msg("notices.table-above", limit=rates[at - 1].up_to) if at else msg("notices.only-table")


def _shown(figure: Amount | None) -> str:
    return f"{figure:,.2f}" if figure is not None and figure == round(figure, 2) else str(figure)


def _name(record: Record, name: str) -> Message | str:
    return msg(f"field.{name}") if name in ("basic", "unit_price") else record.layout.header_of(name) or name


def _place(record: Record, name: str) -> str:
    layout = record.layout
    column = layout.columns[name] if name in layout.columns else layout.headers.index(name)
    return f"{layout.place} {layout.address(column, record.row)}"
