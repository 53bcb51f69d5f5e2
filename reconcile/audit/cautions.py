"""Reasons to doubt our own side of the comparison."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta
from operator import attrgetter

from reconcile.audit.bill_table import BillRows
from reconcile.audit.totals import Totals
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month
from reconcile.core.usage import DIRECT_DEBIT_OPTION
from reconcile.rating.notices import with_notice
from reconcile.tariff.catalogue import Catalogue
from reconcile.tariff.prices import WINDOW_MONTHS, Prices
from reconcile.tariff.terms import Edition

_OLD_EDITION = timedelta(days=365)


def unknown_options(rows: BillRows, catalogue: Catalogue) -> Iterator[Message]:
    """A misspelt option would otherwise look like a discount that was given undue."""
    unknown: defaultdict[str, set[str]] = defaultdict(set)
    rows = rows.where(rows.amounts(attrgetter("particulars.options.has")))
    held = zip(
        rows.choices(attrgetter("tariff")), rows.amounts(attrgetter("particulars.options.has")), strict=True
    )
    for id_, options in {(tariff.id, options) for tariff, options in set(held) if tariff}:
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
