"""A large run's bills in the spool, divided into parts by their customers."""

import zlib
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import lru_cache

from reconcile.intake.bills.bill import Bill
from reconcile.jobs.large.packing import Packer, Placed
from reconcile.jobs.large.spool import Pieces, Spool, Store

# A part of ten million bills has about 80,000, and a piece about 1,000.
PARTS, STRETCH_ROWS = 128, 131_072


def part_of(customer: str | None) -> int:
    return zlib.crc32(_encoded(customer).lstrip(b"0")) % PARTS


def _encoded(customer: str | None) -> bytes:
    return (customer or "").encode(errors="surrogatepass")


class SpooledBills:
    def __init__(self, spool: Spool) -> None:
        self.packer, self.pieces = Packer(), Pieces(spool.folder / "bills.db")
        self._invoices = Store(spool.folder / "invoices.db", "CREATE TABLE invoices (number, customer)")
        # Each position's part.
        self._parts = bytearray()
        self._waiting: list[Bill] = []

    def __len__(self) -> int:
        return len(self._parts) + len(self._waiting)

    @property
    def parts(self) -> list[int]:
        return sorted(set(self._parts))

    def add(self, bills: Sequence[Bill]) -> None:
        """The next rows, all of one table."""
        self.packer.learn(bills[0])
        self._waiting += bills
        while len(self._waiting) >= STRETCH_ROWS:
            self.flush()

    def flush(self) -> None:
        """Writes a stretch. Only the last may be short."""
        first, bills = len(self._parts), self._waiting[:STRETCH_ROWS]
        del self._waiting[:STRETCH_ROWS]
        parts = [part_of(bill.customer_id) for bill in bills]
        pieces: defaultdict[int, Placed] = defaultdict(dict)
        for position, (part, bill) in enumerate(zip(parts, bills, strict=True), first):
            pieces[part][position] = bill
        self._parts.extend(parts)
        self.pieces.add((part, first // STRETCH_ROWS, self.packer.pack(own)) for part, own in pieces.items())
        # Two numbers with one hash only keep a few more customers in memory.
        numbered = ((hash(bill.invoice_id), _encoded(bill.customer_id)) for bill in bills if bill.invoice_id)
        self._invoices.write("INSERT INTO invoices VALUES (?, ?)", numbered)

    def sharing_invoices(self) -> set[str | None]:
        """The customers who are on one invoice with another."""
        found = self._invoices.read(
            "SELECT DISTINCT customer FROM invoices WHERE number IN"
            " (SELECT number FROM invoices GROUP BY number HAVING min(customer) < max(customer))"
        )
        self._invoices.discard()
        return {customer.decode(errors="surrogatepass") or None for customer in found}

    def fetcher(self) -> Callable[[int], Bill]:
        """Gives the bill at a position. It remembers a stretch, so that going down the rows is quick."""
        piece = lru_cache(PARTS)(lambda part, stretch: self.packer.unpack(self.pieces.at(part, stretch)))
        return lambda position: piece(self._parts[position], position // STRETCH_ROWS)[position]
