"""Reasons to doubt our own side of the comparison."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta

from reconcile.audit.results import OK, REVIEW, WRONG, Finding, Result
from reconcile.audit.totals import Totals
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month
from reconcile.rating.case import Side
from reconcile.tariff.catalogue import Catalogue, TariffRef
from reconcile.tariff.terms import Edition

_LEAST_FOR_DOUBT = 3
_OLD_EDITION = timedelta(days=365)

# A tariff's id, with a month or with None for all its months.
_Scope = tuple[str, Month | None]


def doubt_our_rates(results: Sequence[Result], totals: Totals, catalogue: Catalogue) -> Iterator[Message]:
    """When most of a tariff's bills differ, in a month or in all, the fault may be ours."""
    checked: Counter[_Scope] = Counter()
    for (tariff, month), tallies in totals.by_tariff.items():
        if isinstance(tariff, TariffRef) and month:
            count = sum(tallies[status].rows for status in (OK, REVIEW, *WRONG) if status in tallies)
            checked.update({(tariff.id, month): count, (tariff.id, None): count})
    differing = [(r, r.tariff.id) for r in results if r.status in WRONG and r.tariff and r.difference]
    wrong: Counter[_Scope] = Counter((id_, month) for r, id_ in differing for month in (r.month, None))
    doubted = {
        scope for scope, count in wrong.items() if count >= _LEAST_FOR_DOUBT and 2 * count > checked[scope]
    }
    first = Finding(msg("finding.most-differ"))
    for result, id_ in differing if doubted else ():
        if (id_, result.month) in doubted or (id_, None) in doubted:
            result.findings = (first, *result.findings)
    for scope in sorted(doubted, key=str):
        id_, month = scope
        # Once for a tariff that is doubted throughout, under its month if it has only one.
        only_month = any(
            wrong[other] == wrong[id_, None] for other in doubted if other[0] == id_ and other[1]
        )
        if (month is not None) == ((id_, None) not in doubted or only_month):
            yield msg(
                "notice.most-differ",
                tariff=catalogue.editions[id_][-1].title,
                month=month or msg("label.all-months"),
                wrong=wrong[scope],
                checked=checked[scope],
            )


def invented_in(sides: Iterable[Side]) -> list[Message]:
    names: dict[object, None] = {}
    for side in sides:
        if side.edition.illustrative:
            names[msg("label.edition", tariff=side.edition.title, day=side.edition.effective)] = None
        if side.prices and side.prices.illustrative:
            names[msg("label.invented-prices")] = None
    return [msg("notice.invented", names=tuple(names))] if names else []


def old_editions(totals: Totals) -> Iterator[Message]:
    latest: dict[Edition, Month] = {}
    for ruling in totals.rulings:
        edition = ruling.pricing.side.edition if ruling.pricing and not ruling.missing else None
        known_to_hold = (
            edition is None or edition.until or (ruling.crossing and ruling.crossing.outcome == "earlier")
        )
        if edition and not known_to_hold and ruling.period.end - edition.effective > _OLD_EDITION:
            latest[edition] = max(latest.get(edition, ruling.price_month), ruling.price_month)
    for edition, month in sorted(latest.items(), key=lambda item: (item[0].id, item[0].effective)):
        yield msg("notice.old-edition", tariff=edition.title, day=edition.effective, month=month)
