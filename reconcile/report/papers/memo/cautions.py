"""The run's warnings and notices. Each is in the memo and limits it, unless it is known here not to."""

from collections.abc import Iterator

from reconcile.audit.run import Audit
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month
from reconcile.report.papers.memo.engagement import Engagement
from reconcile.report.summary import HOW_TO_PROVE, is_routine
from reconcile.tariff.prices import Window

# These are about the program's own files, and say nothing of the bills or the rates.
_OF_THE_PROGRAM = (HOW_TO_PROVE, "notice.rows-in-csv", "closing.filed-copy", "closing.is-closed")
# The run's own sentences tell a customer what to do before complaining.
_DOUBTS = {"notice.most-differ": "memo.most-differ", "root.doubt": "memo.all-differ"}
# These have limits of their own.
_OF_OUR_RATES = (*_DOUBTS, "notice.invented")
# A record of the tariffs' originals says nothing of these.
_OF_PRICES = ("notice.price-differs", "notice.subsidy-differs", "library.far-prices")
# These say what was read, and cast no doubt on it.
_OF_READING = ("left.", "refused.", "payments.", "carried.", "source.notice", "notice.same-content")


def unknown_subsidies(audit: Audit) -> tuple[Month, ...]:
    """Return the months that were priced with no subsidy, though the government may have given one."""
    priced = (
        (ruling.reading_month, ruling.pricing.side) for ruling in audit.totals.rulings if ruling.pricing
    )
    months = {month for month, side in priced if not (side.subsidy or side.edition.subsidy.included)}
    return tuple(sorted(month for month in months if audit.library.prices.subsidy_in(month) is None))


def has_entered_prices(audit: Audit) -> bool:
    """Tell whether any bill was priced on an adjustment, or on prices that the user supplied."""
    sides = (side for ruling in audit.totals.rulings if ruling.pricing for side in ruling.pricing.sides)
    return any(not isinstance(s.prices, Window) or s.prices.supplied for s in sides if s.prices)


def are_rates_agreed(work: Engagement) -> bool:
    """Tell whether the records of the originals cover all the figures that were entered."""
    return bool(work.originals and (work.price_originals or not has_entered_prices(work.audit)))


def _about_unused_prices(audit: Audit) -> set[Message]:
    """Return the notices on supplied prices that priced no bill."""
    sides = (side for ruling in audit.totals.rulings if ruling.pricing for side in ruling.pricing.sides)
    used = {side.prices.first for side in sides if isinstance(side.prices, Window) and side.prices.supplied}
    return {
        said
        for said in audit.notices
        if (said.key == "notice.price-differs" and dict(said.arguments)["first"] not in used)
        or (said.key == "library.far-prices" and not used)
    }


def _about_the_work(messages: list[Message], audit: Audit) -> list[Message]:
    """Section 7 has a list of its own for the inputs that were not read."""
    apart = {*audit.left_out, *_about_unused_prices(audit)}
    return [said for said in dict.fromkeys(messages) if said.key not in _OF_THE_PROGRAM and said not in apart]


def cautions(work: Engagement) -> Iterator[Message]:
    """Yield them all, those that limit the conclusion first."""
    audit = work.audit
    if months := unknown_subsidies(audit):
        yield msg("memo.subsidy-unknown", months=months)
    every = [*open_warnings(audit), *on_rates(audit), *audit.warnings, *audit.notices]
    for said in _about_the_work(every, audit):
        yield _doubt(said, work) if said.key in _DOUBTS else said
    if unused := _about_unused_prices(audit):
        yield msg("memo.unused-prices", count=len(unused))


def _doubt(said: Message, work: Engagement) -> Message:
    """Word a doubt of our own rates by what the master and the records have left of it."""
    title = dict(said.arguments).get("cause")
    found = work.master.differences if work.master else ()
    is_in_master = any(
        cause.title == title
        and each.tariff.id in cause.tariffs
        and (each.used, each.right) == (cause.used, cause.right)
        for cause in work.audit.causes
        for each in found
    )
    left = "agreed" if are_rates_agreed(work) else "by-master" if is_in_master else "open"
    if is_in_master and left == "agreed":
        left = "agreed-by-master"
    return said._replace(key=_DOUBTS[said.key]).adding(left=msg(f"memo.doubt-{left}"))


def open_warnings(audit: Audit) -> list[Message]:
    """Return those that stand until the inputs are mended."""
    return [said for said in _about_the_work(audit.warnings, audit) if said.key not in _OF_OUR_RATES]


def on_rates(audit: Audit) -> list[Message]:
    """Return the notices that only a look at the originals answers."""
    notices = _about_the_work(audit.notices, audit)
    return [said for said in notices if not (is_routine(said) or said.key.startswith(_OF_READING))]


def on_prices(audit: Audit) -> list[Message]:
    return [said for said in on_rates(audit) if said.key in _OF_PRICES]
