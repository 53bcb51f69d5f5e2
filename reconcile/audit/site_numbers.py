"""Joins a site that one file knows only by its name to the number that another file gives it."""

from collections import defaultdict

from reconcile.audit.bill_table import BillRows
from reconcile.audit.supplies import is_identified
from reconcile.core.ids import first_spellings, id_key, spelt_as
from reconcile.intake.bills.bill import BillTerms

# What a table may know a site by, the best first.
_KEYS = ("customer_id", "site_code", "site")


def _known_by(terms: BillTerms) -> int | None:
    layout = terms.layout
    if layout.pages and not layout.gives("site"):
        return 0  # A ledger may have given an invoice its site.
    return next(at for at, key in enumerate(_KEYS) if layout.gives(key)) if layout.gives("site") else None


def number_sites(rows: BillRows) -> None:
    """Give such rows their `site_number`, where their site has just one."""
    if len({_known_by(terms) for terms in rows.table.terms.distinct(rows.positions)} - {None}) < 2:
        return
    tables = rows.split(rows.terms(_known_by))
    # The numbers of each site, by its key and then by its spelling.
    sites: defaultdict[str, defaultdict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for known_by in sorted(key for key in tables if key is not None):
        numbers = {key: _only_numbers(spellings) for key, spellings in sites.items()}
        for page in tables[known_by].pages():
            joined = []
            for row in page:
                site, customer = row.bill.site, row.bill.customer_id
                if not (site and customer and row.is_bill and is_identified(row.bill)):
                    continue
                known = numbers.get(key := id_key(site), {})
                if (spelling := spelt_as(site, known)) is None:
                    sites[key][site].add(customer)
                elif number := known[spelling]:
                    joined.append((row, number))
            rows.table.number_sites(joined)


def _only_numbers(spellings: dict[str, set[str]]) -> dict[str, str | None]:
    """Return each site's number, or None if it has several."""
    found: defaultdict[str, set[str]] = defaultdict(set)
    for spelling, first in first_spellings(spellings).items():
        found[first] |= spellings[spelling]
    return {
        site: min(numbers) if len(set(first_spellings(numbers).values())) == 1 else None
        for site, numbers in found.items()
    }
