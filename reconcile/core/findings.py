"""A finding is one thing that a check has to say. A status is never set: it follows from the findings."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from enum import Enum, StrEnum, auto
from functools import cached_property, lru_cache
from operator import attrgetter
from typing import NamedTuple

from reconcile.core.answers import Answer
from reconcile.core.exact import Amount, magnitude
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month


class Status(StrEnum):
    OK = "ok"
    OVERCHARGED = "overcharged"
    UNDERCHARGED = "undercharged"
    REVIEW = "review"
    UNVERIFIABLE = "unverifiable"
    INVALID = "invalid"
    CANCELLED = "cancelled"
    SKIPPED = "skipped"
    # Only for a settlement that has no charged amount to check.
    CALCULATED = "calculated"


OK, OVERCHARGED, UNDERCHARGED, REVIEW, UNVERIFIABLE, INVALID, CANCELLED, SKIPPED, CALCULATED = Status
WRONG = (OVERCHARGED, UNDERCHARGED)
NEEDS_A_PERSON = frozenset({*WRONG, REVIEW, UNVERIFIABLE, INVALID})
# A row with one of these has no amounts to check.
SET_ASIDE = frozenset({INVALID, CANCELLED, SKIPPED})
# When several fit, the highest wins; of two equal ones, the first found.
_RANK = {
    OK: 0,
    CALCULATED: 1,
    UNVERIFIABLE: 2,
    REVIEW: 3,
    OVERCHARGED: 4,
    UNDERCHARGED: 4,
    CANCELLED: 5,
    INVALID: 6,
    SKIPPED: 7,
}


_ORDER = attrgetter("order")

PLAUSIBLE = "plausible"
# For `Finding.line`: the gas charge.
TOTAL = "total"
# The codes of the columns that show how a gas charge was reached, and so differ when a cause changes it.
OF_THE_CHARGE = frozenset(
    f"field:{key}"
    for key in (
        *(
            "basic",
            "unit_price",
            "volumetric",
            "adjustment",
            "adjustment_amount",
            "subsidy",
            "subsidy_amount",
        ),
        *("discount", "total_before_tax", "early_price", "table", "usage_old", "usage_new", "unit_price_old"),
    )
)
# For `Finding.order`: doubts about our own figures, then the difference, then its likeliest cause.
DOUBT, HEADLINE, LIKELIEST = -3, -2, -1


class Basis(StrEnum):
    """What a row was priced on. Only the first two prove anything."""

    TARIFF = "tariff"
    NOTICE = "notice"
    ESTIMATE = "estimate"
    PEERS = "peers"


class Subject(Enum):
    """What a finding is about. Settling an amount sets aside only the findings about that amount."""

    GAS_CHARGE = auto()
    PAYMENT = auto()
    INVOICE = auto()
    USAGE = auto()
    # Whose bill it is, and how it follows the others.
    SUPPLY = auto()

    # An enum's own is written in Python, and every finding is hashed with one.
    __hash__ = object.__hash__


class AskedChange(NamedTuple):
    """The one figure that would prove a utility's month: the `change` of the table of adjustments."""

    utility: str
    month: Month
    # The last month whose unit prices are proved. Each month between needs its own change too.
    since: Month
    before_tax: bool = False
    # The change from the month before that the bills suggest, and the least and greatest that they allow.
    suggested: Amount | None = None
    between: tuple[Amount, Amount] | None = None


class Missing(NamedTuple):
    """A question: what to supply or to confirm. All the rows that hang on it share one."""

    code: str
    message: Message
    # The import prices, or the customer's options, that are not known.
    window: Month | None = None
    fuels: tuple[str, ...] = ()
    options: frozenset[str] = frozenset()
    # An estimate stands in for it, so the bill can be priced but not proved.
    estimate: bool = False
    # Where the amounts suggest the answer: the likeliest, and then the others.
    answers: tuple[Answer, ...] = ()
    change: AskedChange | None = None


class Finding(NamedTuple):
    """Without a code or a status it is a remark."""

    message: Message
    code: str = ""
    status: Status = OK
    # The line of the bill that it is about, with what was billed and what is proved to be right.
    line: str = ""
    billed: object = None
    expected: object = None
    missing: Missing | None = None
    # For a bill that cannot be proved: its likeliest total, and what that rests on.
    likely: Amount | None = None
    basis: Basis | None = None
    # Earlier findings on the same row that this one sets aside.
    overrules: "tuple[Finding, ...]" = ()
    order: int = 0
    # For a cause: how many of the row's other columns speak against it.
    objections: int = 0
    # For a cause that other bills share: its id, and how much of this bill's difference is due to it.
    cause_id: str = ""
    cause_yen: Amount = 0
    # For a cause: nothing else explains the bill as well, and chance would not. Only then is a customer told.
    is_certain: bool = False
    # For a shared cause: the row prints its figures, and the total comes out right nonetheless.
    is_in_lines_only: bool = False
    # It offers another reading of the bill, on which a total that differs would be right.
    is_excuse: bool = False
    # False where another row's finding counts the same yen.
    counted: bool = True
    about: Subject = Subject.GAS_CHARGE
    # The key of a column to mark, besides that of its `line`.
    column: str = ""
    # The yen that are billed too much if the meter was misread. They count only once a person decides so.
    if_misread: int = 0


class FindingCode(NamedTuple):
    """A kind of finding. Its name in words is the message `code.NAME`."""

    name: str
    about: Subject
    # The key of the export's column in which a marked copy shows it.
    column: str = ""

    def finding(self, message: Message, status: Status = REVIEW) -> Finding:
        return Finding(message, self.name, status, about=self.about, column=self.column)


class InForce(tuple[Finding, ...]):
    """The findings that no other overrules, in order, and what follows from them. Bills alike share one."""

    status: Status
    codes: tuple[str, ...]
    # The lines of the bill that they are about.
    lines: frozenset[str] = frozenset()
    # The gas charge itself was found wrong, and not only a late charge.
    is_charged_wrongly = False
    # Where it is proved to be other than the calculation's; and the likeliest, where it is not proved.
    right_total: Amount | None = None
    likely: Amount | None = None

    def __new__(cls, findings: Sequence[Finding] = ()) -> "InForce":
        if len(findings) > 1:
            overruled = {id(other) for finding in findings for other in finding.overrules}
            findings = sorted([f for f in findings if id(f) not in overruled], key=_ORDER)
        self = super().__new__(cls, findings)
        self.status, self.codes = status_of(findings), codes_of(findings)
        for finding in findings:
            if finding.line:
                self.lines = _with_line(self.lines, finding.line)
            if finding.line == TOTAL:
                self.is_charged_wrongly |= finding.status in WRONG
                if isinstance(finding.expected, (int, Decimal)):
                    self.right_total = finding.expected
            if finding.likely is not None and self.likely is None:
                self.likely = finding.likely
        return self

    @cached_property
    def cause_ids(self) -> tuple[str, ...]:
        """The root causes of a wrong gas charge or wrong lines: none if it stands alone, seldom two."""
        if self.is_charged_wrongly:
            return tuple(f.cause_id for f in self if f.cause_id)
        return tuple(f.cause_id for f in self if f.is_in_lines_only and f.cause_id and self.status is REVIEW)


@lru_cache(maxsize=4096)
def _with_line(lines: frozenset[str], line: str) -> frozenset[str]:
    """Shared, since a set takes more memory than the findings do."""
    return lines | {line}


def status_of(findings: Iterable[Finding]) -> Status:
    status = OK
    for finding in findings:
        if _RANK[finding.status] > _RANK[status]:
            status = finding.status
    return status


def codes_of(findings: Iterable[Finding]) -> tuple[str, ...]:
    codes: tuple[str, ...] = ()
    for finding in findings:
        if finding.code and finding.code not in codes:
            codes += (finding.code,)
    return codes


def by_sign(difference: Amount) -> Status:
    return OVERCHARGED if difference > 0 else UNDERCHARGED


def lacking(missing: Missing) -> Finding:
    return Finding(missing.message, missing.code, UNVERIFIABLE, missing=missing)


def direction(difference: Amount) -> Message:
    return msg("finding.too-much" if difference > 0 else "finding.too-little", yen=magnitude(difference))


def _in_sen(price: object) -> object:
    return f"{price:,.2f}" if isinstance(price, Decimal) and price == round(price, 2) else price


def differs(key: str, billed: object, expected: object, why: Message | str = "", name: str = "") -> Finding:
    """A column that disagrees. `name` is that of one of the tariff's own lines."""
    in_sen = key in ("basic", "unit_price", "unit_price_old")
    shown, right = map(_in_sen, (billed, expected)) if in_sen else (billed, expected)
    message = msg("finding.field", field=name or msg(f"field.{key}"), billed=shown, expected=right, why=why)
    return Finding(message, f"field:{key}", REVIEW, name or key, billed, expected)
