"""Says what a fault is: its subject, what was used, what is right, and the clause."""

from collections import Counter
from collections.abc import Hashable, Sequence
from decimal import Decimal
from typing import NamedTuple

from reconcile.audit.causes.alike import Attempt, Fault
from reconcile.audit.causes.chance import IN_YEN
from reconcile.audit.causes.changes import (
    WHOLE_BILL,
    OtherFigure,
    OtherLimit,
    OtherRounding,
    Spot,
    TableName,
    changed,
    limit_spot,
)
from reconcile.audit.causes.entries import entered_at, entered_for_month
from reconcile.audit.causes.mistake import MistakeKind
from reconcile.audit.causes.root_cause import CONSTANT_AMOUNT, WRONG_FIGURE, WRONG_ROUNDING
from reconcile.audit.causes.solving import places_of, working
from reconcile.audit.causes.upstream import Adjusted
from reconcile.audit.spread import spread
from reconcile.core.exact import Amount, Rounding, as_amount, magnitude, plain
from reconcile.core.findings import direction
from reconcile.core.messages import NOTHING, Message, has, msg, show
from reconcile.core.months import Month
from reconcile.core.text import table_letter
from reconcile.rating.case import Case
from reconcile.rating.steps import Named, StepNode, in_order
from reconcile.rating.unit_price import RateSteps, rate_steps
from reconcile.tariff.citations import cited, season_name
from reconcile.tariff.prices import Window
from reconcile.tariff.terms import Citation, Edition, Rate

_LOOKED_AT = 200
# The key of a changeover that states how each step of a split is rounded.
_SPLIT_ROUNDINGS = {
    "side_usage": "cut_side",
    "shared_basic": "basic_rounding",
    "side_charge": "side_rounding",
}


class Wording(NamedTuple):
    # With the utility, it is the cause's key. It holds no month and no edition.
    key: str
    code: str
    subject: Message
    message: Message
    used: Amount | Message | None = None
    right: Amount | Message | None = None
    clause: Citation | None = None
    entered_at: Message | None = None
    # The line of the bill that it is about.
    line: str = ""


def wording_of(fault: Fault, given: Sequence[Attempt]) -> Wording:
    """Return the words for a fault, from the bills that have it."""
    given = spread(given, _LOOKED_AT)
    if isinstance(fault, MistakeKind):
        return _known(fault, given)
    if isinstance(fault, OtherLimit):
        return _limit(fault, given)
    if isinstance(fault, OtherRounding):
        return _rounding(fault, given)
    if fault.spot == WHOLE_BILL:
        message = msg("cause.constant-amount", direction=direction(fault.by))
        return Wording(_key(fault), CONSTANT_AMOUNT, msg("changed.constant"), message, used=fault.by, right=0)
    return _figure(fault, given)


def _known(kind: MistakeKind, given: Sequence[Attempt]) -> Wording:
    said = Counter(
        finding.message for a in given if kind in a.faults and (finding := a.said[a.faults.index(kind)])
    )
    message = said.most_common(1)[0][0]
    arguments, subject = dict(message.arguments), msg(f"code.{kind.code}")
    clause = arguments.get("clause")
    # Where the bills' own sentences differ, as in their days, none of them is the cause's.
    differing = {name for other in said for name, value in other.arguments if value != arguments[name]}
    if differing - {"right_table"} or (differing and kind.code == "table"):
        message = msg("changed.known", mistake=subject, clause=clause or "")
    has_pair = not (kind.way or differing & {"used", "right"}) and {"used", "right"} <= arguments.keys()
    used, right = (arguments["used"], arguments["right"]) if has_pair else (None, None)
    if kind.code == "fuel-month":
        used, right = _months(kind, given)
    elif kind.code == "rounding":
        used, right = _roundings(kind, given[0].bills.case)
    return Wording(
        key=";".join([kind.key, kind.code, show(kind.name, "en"), kind.way.key if kind.way else ""]),
        code=kind.code,
        subject=msg("step.of", name=subject, detail=kind.name) if kind.name else subject,
        message=message,
        used=_as_value(used),
        right=_as_value(right),
        clause=_citation_in(clause),
    )


def _months(kind: MistakeKind, given: Sequence[Attempt]) -> tuple[Hashable, Hashable]:
    """Return the months whose prices the bills were given, and those that they should have had."""
    shift = -1 if kind.way == msg("label.month-before") else 1
    pairs: dict[Month, tuple[Message, Message]] = {}
    for attempt in given:
        month = attempt.bills.context.price_month
        sides = zip(attempt.case.pricing.sides, attempt.bills.case.pricing.sides, strict=False)
        for used, right in ((used.prices, right.prices) for used, right in sides):
            if not (isinstance(used, Window) and isinstance(right, Window)):
                pairs[month] = (
                    msg("label.prices-of", month=month.shift(shift)),
                    msg("label.prices-of", month=month),
                )
            elif used.first != right.first:
                pairs[right.first] = _window(used), _window(right)
    in_turn = [pairs[month] for month in sorted(pairs)]
    return tuple(used for used, _ in in_turn) or None, tuple(right for _, right in in_turn) or None


def _window(window: Window) -> Message:
    return msg("label.window", first=window.first, last=window.last)


def _roundings(kind: MistakeKind, case: Case) -> tuple[Message, Message]:
    """Return the way that the yen were rounded, and the tariff's for the line or else for the total."""
    of_lines = [(rule.name, getattr(rule, "rounding", None)) for rule in case.pricing.side.rules]
    own = [rounding for name, rounding in of_lines if name == kind.name]
    own = own or [case.edition.rounding.total, *(rounding for _, rounding in of_lines)]
    used = msg("label.rounding", unit="1", mode=kind.way)
    return used, next(
        (name for name in map(_rounding_name, filter(None, own)) if name != used), _rounding_name(own[0])
    )


def against_our_entry(wording: Wording) -> Wording:
    """Return the words for a figure that no bill agrees with. Ours is then not called the right one."""
    if wording.message.key != "cause.wrong-figure":
        return wording
    return wording._replace(message=wording.message._replace(key="cause.other-figure"))


def _as_value(value: Hashable) -> Amount | Message | None:
    return value if value is None or isinstance(value, Amount | Message) else msg("label.plain", value=value)


def _citation_in(clause: Hashable) -> Citation | None:
    """Return the citation that `cited` made this message of."""
    if not (isinstance(clause, Message) and clause.key.startswith("cite.")):
        return None
    standing = clause.key.removeprefix("cite.").removesuffix("-bare")
    return Citation._make((dict(clause.arguments)["clause"], standing))


def _key(fault: OtherFigure | OtherLimit | OtherRounding, moves_monthly: bool = False) -> str:
    step, detail, figure, _ = fault.spot
    where = show(tuple(detail) if isinstance(detail, TableName | Named) else detail, "en")
    if isinstance(fault, OtherRounding):
        return f"{step};{where};{show(fault.rounding and tuple(fault.rounding), 'en')}"
    right = "" if figure is None or moves_monthly else plain(figure)
    return f"{step};{'' if isinstance(detail, Month) else where};{right};{plain(fault.by)}"


def _table(name: TableName) -> Message | str:
    table: Message | str = ""
    if isinstance(name.table, str):
        table = msg("label.table", table=table_letter(name.table))
    elif name.table is not None:
        table = msg("label.up-to", limit=name.table)
    parts = [msg("label.plan", plan=name.plan) if name.plan else "", season_name(name.season), table]
    named: Message | str = ""
    for part in filter(None, parts):
        named = msg("changed.and-within", first=named, second=part) if named else part
    return named


def title_of(spot: Spot, key: str = "") -> Message:
    """Return the name of a step, with the table, line or fuel that it belongs to."""
    detail = spot.detail
    own = (detail.name if isinstance(detail, Named) else "") or msg("step.discount")
    name = msg(key or next(filter(has, (f"changed.{spot.step}", f"step.{spot.step}"))), name=own)
    if isinstance(detail, TableName) and (table := _table(detail)):
        return msg("changed.of-table", name=name, table=table)
    return msg("step.of", name=name, detail=msg(f"label.{detail}")) if isinstance(detail, str) else name


def _steps(spot: Spot, given: Sequence[Attempt]) -> list[StepNode]:
    """Return the steps at a spot in these bills' right calculations, the commonest first."""
    counts: Counter[StepNode] = Counter()
    for attempt in given:
        # One side's basic charge is no step to the total where the two are equal.
        work = working(attempt.bills.case)
        steps = in_order([work.calculation.total, *(side.basic for side in work.calculation.charges.sides)])
        counts.update(step for step in steps if step.name == spot.step and spot.covers(Spot.of(step)))
    for attempt in () if counts else given:
        counts.update(step for step, own in working(attempt.case).steps.items() if step.name == spot.step)
    return [step for step, _ in counts.most_common()]


def _rounding_name(rounding: Rounding | None) -> Message:
    if rounding is None:
        return msg("changed.unrounded")
    return msg("label.rounding", unit=plain(rounding.unit), mode=msg(f"label.{rounding.mode}"))


def _clause_of_rounding(step: StepNode) -> Citation | None:
    """Return the step's clause, unless the user's split leaves this rounding to our default."""
    terms = step.owner.changeover if isinstance(step.owner, Edition) and step.owner.file else None
    key = _SPLIT_ROUNDINGS.get(step.name) if step.side else None
    if key and terms and terms.splits and key not in terms.model_fields_set:
        return Citation("", "assumed")
    return step.citation


def _rounding(fault: OtherRounding, given: Sequence[Attempt]) -> Wording:
    step = max(_steps(fault.spot, given), key=lambda step: step.rounding is not None)
    of_side = f"step.{step.name}-{step.side}"
    subject = title_of(fault.spot, of_side if has(of_side) else "")
    used, right = _rounding_name(fault.rounding), _rounding_name(step.rounding)
    clause = _clause_of_rounding(step)
    return Wording(
        key=_key(fault),
        code=WRONG_ROUNDING,
        subject=msg("changed.rounding-of", name=subject),
        message=msg("cause.wrong-rounding", name=subject, used=used, right=right, clause=cited(clause)),
        used=used,
        right=right,
        clause=clause,
    )


def _limit(fault: OtherLimit, given: Sequence[Attempt]) -> Wording:
    edition, rate = next(
        (side.edition, rate)
        for attempt in given
        for case in (attempt.bills.case, attempt.case)
        for side in case.pricing.sides
        for rate in side.edition.rates
        if fault.spot.covers(limit_spot(side.edition, rate))
    )
    right = rate.up_to or 0
    wording = _two_figures(fault, title_of(fault.spot), right, right + fault.by, edition.cite("tables"))
    return wording._replace(entered_at=entered_at(edition, "up_to", rate, right))


def _in_sen(figure: Amount, beside: Amount) -> str | Amount:
    """Write 214.30 beside 213.88, as a table of rates does."""
    has_sen = max(places_of(figure), places_of(beside)) in (1, 2) and figure >= IN_YEN
    return f"{Decimal(figure):,.2f}" if has_sen else figure


def _two_figures(
    fault: OtherFigure | OtherLimit, subject: Message, right: Amount, used: Amount, clause: Citation | None
) -> Wording:
    shown = _in_sen(used, right), _in_sen(right, used)
    return Wording(
        key=_key(fault),
        code=WRONG_FIGURE,
        subject=subject,
        message=msg("cause.wrong-figure", name=subject, used=shown[0], right=shown[1], clause=cited(clause)),
        used=used,
        right=right,
        clause=clause,
    )


def _rates_under(attempt: Attempt, fault: OtherFigure) -> list[tuple[RateSteps, RateSteps]]:
    """Return the steps of each table whose unit price the fault moves: the right ones, and the wrong."""
    case = attempt.bills.case
    return [
        (right, wrong)
        for side, other in zip(case.pricing.sides, changed(case, fault).pricing.sides, strict=True)
        for rate in side.tables
        if TableName.of(rate) == fault.spot.detail
        for right, wrong in [(rate_steps(side, rate, ""), rate_steps(other, rate, ""))]
        if right.unit.value != wrong.unit.value
    ]


def _figure(fault: OtherFigure, given: Sequence[Attempt]) -> Wording:
    spot, steps = fault.spot, _steps(fault.spot, given)
    step, entered = steps[0], Spot.of(steps[0]).figure or 0
    prices = [pair for attempt in given for pair in _rates_under(attempt, fault)]
    if spot.detail is None and len({Spot.of(other).detail for other in steps}) == 1:
        spot = spot._replace(detail=Spot.of(step).detail)
    wording = _two_figures(fault, title_of(spot), entered, entered + fault.by, step.citation)
    is_one_price = len({right.unit.value for right, _ in prices}) == 1
    is_alone = any(len(attempt.faults) == 1 for attempt in given)
    is_the_price = all(right.unit is right.base_unit for right, _ in prices)
    if prices and (is_the_price or (is_one_price and is_alone)):
        # Bills and notices show the month's unit price, and not the base price behind it.
        right, used = (as_amount(rates.unit.value) for rates in prices[-1])
        wording = _two_figures(fault, title_of(spot, "changed.unit-price"), right, used, step.citation)
    if len({other.amount for other in steps}) > 1:
        if spot.detail is None:
            subject = msg("changed.every-table", name=title_of(spot, _of_every_table(step)))
            wording = wording._replace(subject=msg("changed.added-to", name=subject), used=fault.by, right=0)
        else:
            subject = wording.subject
        way = msg("changed.higher" if fault.by > 0 else "changed.lower", by=magnitude(fault.by))
        wording = wording._replace(
            message=msg("cause.shifted", name=subject, way=way, clause=cited(step.citation))
        )
    place = next(filter(None, (entered_for_month(a.bills.case, step) for a in given)), None)
    has_entry = spot.detail is not None or len(steps) == 1 or spot.figure
    if place is None and has_entry and isinstance(step.owner, Edition):
        place = entered_at(step.owner, step.name, step.detail, step.amount)
    return wording._replace(
        key=_key(fault, moves_monthly=bool(prices)),
        line=spot.detail.name if isinstance(spot.detail, Named) else "",
        entered_at=place,
    )


def _of_every_table(step: StepNode) -> str:
    is_unit_price = isinstance(step.detail, Rate) and step.amount == step.detail.unit
    return "changed.unit-price" if is_unit_price else ""


def doubt_about(rivals: Sequence[Wording], is_approximate: bool, adjustments: Sequence[Adjusted]) -> Message:
    """Return what keeps a cause from being certain, and what is certain nonetheless."""
    if rivals:
        doubt = msg("changed.rivals", others=tuple(dict.fromkeys(map(_in_short, rivals))))
        used = tuple(
            msg("changed.adjusted", month=own.month, used=f"{own.used:,.2f}", right=f"{own.right:,.2f}")
            for own in adjustments
        )
        return msg("changed.but-certain", doubt=doubt, used=used) if used else doubt
    return msg("changed.approximate") if is_approximate else NOTHING


def _in_short(wording: Wording) -> Message:
    if wording.used is None:
        return wording.subject
    return msg("changed.in-short", name=wording.subject, used=wording.used)
