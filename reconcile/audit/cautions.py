"""Reasons to doubt our own side of the comparison."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta

from reconcile.audit.folded import Folded, HeldOptions
from reconcile.audit.results import Found, Result
from reconcile.audit.totals import Totals
from reconcile.core.findings import DOUBT, WRONG, Finding
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month
from reconcile.core.usage import DIRECT_DEBIT_OPTION
from reconcile.rating.case import Side
from reconcile.rating.notices import with_notice
from reconcile.tariff.catalogue import Catalogue
from reconcile.tariff.prices import WINDOW_MONTHS, Prices
from reconcile.tariff.terms import Edition

_LEAST_FOR_DOUBT = 3
_OLD_EDITION = timedelta(days=365)

# A tariff's id, with a month or with None for all its months.
_Scope = tuple[str, Month | None]


def doubt_our_rates(
    results: Sequence[Result], folded: Folded, catalogue: Catalogue
) -> tuple[list[Message], list[Found]]:
    """When most of a tariff's bills differ, in a month or in all, the fault may be ours."""
    differing = [
        (r, r.tariff.id)
        for r in results
        if r.findings and r.tariff and r.difference and (r.status in WRONG or r.likely is not None)
    ]
    wrong: Counter[_Scope] = Counter((id_, month) for r, id_ in differing for month in (r.month, None))
    checked: Counter[_Scope] = Counter()
    priced = Counter(r.ruling for r in results if r.amounts) if differing else Counter()
    priced.update({ruling: agreed.rows for ruling, agreed in folded.by_ruling.items()})
    for ruling, count in priced.items():
        assert ruling
        checked.update({(ruling.tariff.id, ruling.reading_month): count, (ruling.tariff.id, None): count})
    doubted = {
        scope for scope, count in wrong.items() if count >= _LEAST_FOR_DOUBT and 2 * count > checked[scope]
    }
    first = Finding(msg("finding.most-differ"), order=DOUBT)
    found = [(r, first) for r, id_ in differing if doubted and {(id_, r.month), (id_, None)} & doubted]
    warnings = []
    for scope in sorted(doubted, key=str):
        id_, month = scope
        # Once for a tariff that is doubted throughout, under its month if it has only one.
        only_month = any(
            wrong[other] == wrong[id_, None] for other in doubted if other[0] == id_ and other[1]
        )
        if (month is not None) == ((id_, None) not in doubted or only_month):
            title, when = catalogue.editions[id_][-1].title, month or msg("label.all-months")
            warnings.append(
                msg(
                    "notice.most-differ", tariff=title, month=when, wrong=wrong[scope], checked=checked[scope]
                )
            )
    return warnings, found


def unknown_options(held: HeldOptions, catalogue: Catalogue) -> Iterator[Message]:
    """A misspelt option would otherwise look like a discount that was given undue."""
    unknown: defaultdict[str, set[str]] = defaultdict(set)
    for id_, options in held:
        editions = [
            *catalogue.editions[id_],
            *(
                with_notice(catalogue.editions[id_][-1], n)
                for ns in catalogue.notices.get(id_, {}).values()
                for n in ns
            ),
        ]
        offered = {option for edition in editions for rule in edition.rules for option in rule.spellings}
        unknown[id_] |= options - offered - {DIRECT_DEBIT_OPTION}
    for id_, names in sorted(unknown.items()):
        if names:
            yield msg(
                "notice.unknown-options",
                tariff=catalogue.editions[id_][-1].title,
                names=tuple(sorted(names)[:10]),
            )


def invented_in(sides: Iterable[Side]) -> list[Message]:
    names: dict[object, None] = {}
    for side in sides:
        if side.edition.illustrative and side.edition.monthly:
            names[side.edition.title] = None
        elif side.edition.illustrative:
            names[msg("label.edition", tariff=side.edition.title, day=side.edition.effective)] = None
        if side.prices and side.prices.illustrative:
            names[msg("label.invented-prices")] = None
    return [msg("notice.invented", names=tuple(names))] if names else []


def old_editions(totals: Totals, catalogue: Catalogue) -> Iterator[Message]:
    """A proved bill's month is attested, if its edition says which are."""
    latest: dict[Edition, Month] = {}
    for ruling in totals.rulings:
        edition = ruling.pricing.side.edition if ruling.pricing and not ruling.missing else None
        known_to_hold = (
            edition is None or edition.until or edition.attested_to or catalogue.neighbours(edition)[1]
        )
        if edition and not known_to_hold and ruling.period.end - edition.effective > _OLD_EDITION:
            latest[edition] = max(latest.get(edition, ruling.price_month), ruling.price_month)
    for edition, month in sorted(latest.items(), key=lambda item: (item[0].id, item[0].effective)):
        yield msg("notice.old-edition", tariff=edition.title, day=edition.effective, month=month)


def old_prices(totals: Totals, prices: Prices) -> Iterator[Message]:
    lacking = (missing for ruling in totals.rulings for missing in ruling.missing if not missing.estimate)
    if any(
        missing.window and missing.window.shift(WINDOW_MONTHS - 1) > prices.shipped_to for missing in lacking
    ):
        yield msg("library.data-too-old", imports=prices.shipped_to, day=prices.updated)
