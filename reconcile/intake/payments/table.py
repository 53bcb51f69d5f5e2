"""One table of receipts or of a bank's lines, as payments. It is worked by columns, for speed."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from datetime import date
from itertools import compress, repeat
from typing import Any

from reconcile.core.messages import Message, msg
from reconcile.core.months import month_of
from reconcile.core.text import narrow
from reconcile.intake.formats.cells import cell_text
from reconcile.intake.payments.columns import DEBIT_FAILURES, meaning_of
from reconcile.intake.payments.days import nearest_day, six_digit_day
from reconcile.intake.payments.headers import money_of, speaks_of_payment
from reconcile.intake.payments.payment import Payment
from reconcile.intake.payments.totals import Line, Total, balance_breaks, wrong_totals
from reconcile.intake.tables import dates, values
from reconcile.intake.tables.body import TableBody
from reconcile.intake.tables.cursor import SheetCursor
from reconcile.intake.tables.headers import Header, HeaderFinder
from reconcile.intake.tables.non_records import PLAIN_TOTALS
from reconcile.intake.tables.reader import Batch, TableReader

_DAY_PARTS = ("date_year", "date_month", "date_day")
_IDS = ("customer_id", "billing_month", "invoice_id")
_DAY_TOTALS = PLAIN_TOTALS | {"日計"}
_WITHDRAWAL = re.compile("出金|支払|引き?[出落]|払出")
_CARRIED = re.compile("繰り?越|クリコシ|残高|ザンダカ|記帳")
_SHOWN_TOTALS = 5


class PaymentTable:
    """Reads the table under a header. `left` gathers the rows that are no payments, by the reason."""

    def __init__(self, cursor: SheetCursor, finder: HeaderFinder, header: Header, near: date | None) -> None:
        self._near, self._money = near, money_of(header)
        self._may_be_statement = not speaks_of_payment(header) and header.claims.keys().isdisjoint(_IDS)
        # Any number of columns may hold these, and they are taken as they are written.
        self._word_columns = {
            key: sorted(at for _, at in header.claims.get(key, ())) for key in ("memo", "category")
        }
        body = TableBody.under(TableReader(finder), cursor, header._replace(claims=self._read(header)))
        self.layout = body.layout
        self.left: defaultdict[str, list[int]] = defaultdict(list)
        self.faults: list[Message] = []
        self._rows: list[int] = []
        self._values: dict[str, list[Any]] = {key: [] for key in self.layout.columns}
        self._words: dict[int, list[object]] = {at: [] for own in self._word_columns.values() for at in own}
        self._problems: defaultdict[int, dict[str, Message]] = defaultdict(dict)
        self._totals: dict[str, list[Total]] = {key: [] for key in self._money.keys}
        for batch in cursor.accounted(body.batches()):
            self._gather(batch)
        self.payments = self._payments()

    @property
    def is_statement(self) -> bool:
        return self._money.is_statement

    @property
    def money_keys(self) -> list[str]:
        return self._money.keys

    @property
    def _categories(self) -> list[list[object]]:
        return [self._words[at] for at in self._word_columns["category"]]

    def _read(self, header: Header) -> dict[str, list[tuple[int, int]]]:
        """Return the claims that bear on a payment, so that no other column can spoil a row."""
        keys = {*_IDS, *self._money.keys, *(["date"] if "date" in header.claims else _DAY_PARTS)}
        keys |= {"balance", "account"} if self.is_statement else {"result"}
        if self._money.plus and not self._money.minus:
            keys.add("direction")
        return {key: claims for key, claims in header.claims.items() if key in keys}

    def _gather(self, batch: Batch) -> None:
        self._mend(batch)
        others = {**self._dated_totals(batch), **batch.non_records}
        for skipped, index in enumerate(sorted(others)):
            kind, number = others[index], batch.numbers[index]
            self.left["left.declared" if kind == "declared" else f"finding.{kind}-row"].append(number)
            for key, totals in self._totals.items() if kind in ("total", "subtotal") else ():
                if (stated := batch.values[key][index]) is not None:
                    totals.append(Total(number, len(self._rows) + index - skipped, stated))
        if others:
            batch = batch.without(set(others))
        for index, faults in batch.faults.items():
            self._problems[len(self._rows) + index].update(faults)
        self._rows += batch.numbers
        for key, column in self._values.items():
            column += batch.values[key]
        for at, cells in self._words.items():
            cells += batch.columns[at]

    def _dated_totals(self, batch: Batch) -> dict[int, str]:
        """Return the day's totals of a list of receipts, which have a date as its records do."""
        if self.is_statement:
            return {}
        labelled = (cells for cells in batch.columns if not _DAY_TOTALS.isdisjoint(cells))
        ids = batch.values.get("customer_id") or [None] * len(batch.rows)
        return {
            index: "subtotal"
            for cells in labelled
            for index, cell in enumerate(cells)
            if cell in _DAY_TOTALS and ids[index] in (None, cell)
        }

    def _mend(self, batch: Batch) -> None:
        """Read the cells that other tables refuse, and that the rest of the row makes plain."""
        for index, faults in batch.faults.items():
            row, days = batch.rows[index], batch.values.get("date")
            if days and "date" in faults:
                text = cell_text(row[self.layout.columns["date"]]).strip()
                if day := six_digit_day(text, self._near or date.today()):
                    days[index] = day
                    del faults["date"]
            if days and "billing_month" in faults and isinstance(paid := days[index], date):
                number = dates.month_number(row[self.layout.columns["billing_month"]])
                # A bill may be paid in the month before the one that it is named after.
                earliest = month_of(paid).shift(-10)
                if number:
                    batch.values["billing_month"][index] = earliest.next_numbered(number)
                    del faults["billing_month"]

    def _column(self, key: str | None) -> list[Any]:
        return self._values.get(key or "") or [None] * len(self._rows)

    def _refuse(self, index: int, key: str, reason: Message) -> None:
        cell = self.layout.cell_of(key, self._rows[index])
        self._problems[index].setdefault(key, msg("cell.problem", cell=cell, reason=reason))

    def _payments(self) -> list[Payment]:
        written = {key: [amount or 0 for amount in self._values[key]] for key in self._money.keys}
        if self._may_be_statement and (min(written["amount"], default=0) < 0 or self._withdrawals()):
            self._money = self._money._replace(is_statement=True)
        days, memos, amounts = self._days(), self._memos(), self._amounts(written)
        failed, dropped = [False] * len(days), dict[int, str]()
        if not self.is_statement:
            self._heed_words(amounts, memos, failed, dropped)
        self._drop_unlabelled_total(days, memos, written, dropped)
        self._sort_out_blanks(days, amounts, memos, failed, dropped)
        # How it was paid tells two receipts apart that are otherwise alike.
        for at in () if self.is_statement else self._word_columns["category"][:1]:
            memos = [memo or cell_text(way).strip() for memo, way in zip(memos, self._words[at], strict=True)]
        self._require_whole_ids()
        problems: list[Message | None] = [None] * len(days)
        for index, faults in self._problems.items():
            if faults:
                first = faults.get("") or next(iter(faults.values()))
                problems[index] = _without_value(first) if self.is_statement else first
        if "balance" in self._values:
            self._check_balances(days, amounts)
        file, sheet, kind = (
            self.layout.file,
            self.layout.sheet,
            "statement" if self.is_statement else "receipts",
        )
        ids = map(self._column, _IDS)
        fields = zip(
            repeat(file),
            repeat(sheet),
            self._rows,
            repeat(kind),
            days,
            amounts,
            *ids,
            memos,
            failed,
            problems,
        )
        payments = list(map(Payment._make, fields))
        self._drop_confirmed_advices(payments, dropped)
        counted = [0 if failed[index] or index in dropped else amount for index, amount in enumerate(amounts)]
        self._check_totals(written, counted)
        for index, reason in dropped.items():
            self.left[reason].append(self._rows[index])
        return [each for index, each in enumerate(payments) if index not in dropped] if dropped else payments

    def _days(self) -> list[date | None]:
        if "date" not in self._values:
            parts = zip(*map(self._column, _DAY_PARTS), strict=True)
            return [self._joined_day(index, *each) for index, each in enumerate(parts)]
        days, months = self._values["date"], self._column("billing_month")
        for index in [index for index, day in enumerate(days) if type(day) is dates.MonthDay]:
            near = months[index].last_day if months[index] else self._near
            days[index] = near and nearest_day(days[index].month, days[index].day, near)
            if days[index] is None:
                self._refuse(index, "date", msg("cell.needs-year"))
        return days

    def _joined_day(self, index: int, year: int | None, month: int | None, day: int | None) -> date | None:
        if year is None or month is None or day is None:
            return None
        try:
            return six_digit_day(f"{year:02}{month:02}{day:02}", self._near or date.today()) or dates.day(
                f"{year}/{month}/{day}"
            )
        except values.Refusal as refusal:
            self._refuse(index, "date_day", refusal.message)
            return None

    def _memos(self) -> list[str]:
        columns = [[cell_text(cell).strip() for cell in self._words[at]] for at in self._word_columns["memo"]]
        if len(columns) < 2:
            return columns[0] if columns else [""] * len(self._rows)
        return [" ".join(filter(None, parts)) for parts in zip(*columns, strict=True)]

    def _amounts(self, written: dict[str, list[int]]) -> list[int]:
        zeros = [0] * len(self._rows)
        plus, minus = (written[key] if key else zeros for key in (self._money.plus, self._money.minus))
        # A column of withdrawals may carry their sign. Among positive ones, a negative one is a correction.
        sign = 1 if max(minus, default=0) <= 0 else -1
        amounts = [more + sign * less for more, less in zip(plus, minus, strict=True)]
        is_signed = min(amounts, default=0) < 0 and not any(
            way == -1 and amount > 0 for way, amount in zip(self._column("direction"), amounts, strict=True)
        )
        is_payers = self._money.plus in ("paid", "debited") and not self.is_statement
        for index, way in enumerate(self._values.get("direction", ()) if not is_payers else ()):
            if way is None and amounts[index]:
                self._refuse(index, "direction", msg("cell.blank"))
            elif way and not is_signed:
                amounts[index] *= way
        if self.is_statement and self._money.plus == "amount" and "direction" not in self._values:
            for index in self._withdrawals():
                amounts[index] = -abs(amounts[index])
        return amounts

    def _withdrawals(self) -> set[int]:
        """Return the rows that a plain 区分 calls withdrawals."""
        return {
            index
            for cells in self._categories
            for index, cell in enumerate(cells)
            if _WITHDRAWAL.search(cell_text(cell))
        }

    def _heed_words(
        self, amounts: list[int], memos: list[str], failed: list[bool], dropped: dict[int, str]
    ) -> None:
        """Apply what a 区分 or a result says: that the money went back, or never came."""
        results = self._results(amounts)
        for cells in (*self._categories, results):
            meanings = {cell: meaning_of(cell) for cell in set(cells)}
            if "入金" in meanings:
                meanings["出金"] = "refund"
            # Beside 金額, 請求 marks a ledger's charge. Beside 入金額, it only says what was paid.
            plain = (None, "done", "advice", "billed" if self._money.plus != "amount" else None)
            telling = {cell for cell, meaning in meanings.items() if meaning not in plain}
            for index in compress(range(len(cells)), map(telling.__contains__, cells)):
                meaning = meanings[cells[index]]
                if meaning in ("awaited", "billed"):
                    dropped[index] = "payfile.left-unpaid"
                elif meaning == "failed":
                    failed[index], memos[index] = True, f"{cell_text(cells[index])} {memos[index]}".strip()
                else:
                    amounts[index] = abs(amounts[index]) * (-1 if meaning == "refund" else 1)

    def _results(self, amounts: list[int]) -> list[object]:
        """Return the column of results in words. One that does not say what happened spoils its row."""
        results = self._values.get("result", [])
        has_codes = re.search("振替|引落|コード", self.layout.header_of("result"))
        words: dict[str | None, str | None] = {}
        for result in filter(None, set(results)):
            code = narrow(result).lstrip("0") if has_codes else result
            words[result] = DEBIT_FAILURES.get(code, result) if code else "振替済"
            if words[result] == "その他" and has_codes:
                words[result] = "振替不能（その他）"
        for index, result in enumerate(results):
            # In a list of all ways of paying, only the debits have a result.
            if result is None and self._money.plus == "debited" and amounts[index]:
                self._refuse(index, "result", msg("payfile.no-result"))
            elif result and meaning_of(words[result]) is None:
                self._refuse(index, "result", msg("payfile.unknown-result"))
        return [words.get(result) or "" for result in results]

    def _drop_unlabelled_total(
        self,
        days: list[date | None],
        memos: list[str],
        written: dict[str, list[int]],
        dropped: dict[int, str],
    ) -> None:
        """A last row with nothing but the sums of those above it is their total."""
        last = len(days) - 1
        if last < 2 or days[last] or memos[last] or any(self._column(key)[last] for key in _IDS):
            return
        if all(2 * amounts[last] == sum(amounts) for amounts in written.values()):
            dropped[last] = "finding.total-row"

    def _sort_out_blanks(
        self,
        days: list[date | None],
        amounts: list[int],
        memos: list[str],
        failed: list[bool],
        dropped: dict[int, str],
    ) -> None:
        """A row with no money is no payment. One with half of a payment is a problem."""
        day_key = "date" if "date" in self._values else "date_day"
        for index in [
            at for at, (day, amount) in enumerate(zip(days, amounts, strict=True)) if not (day and amount)
        ]:
            if failed[index] or index in dropped or self._problems.get(index):
                continue
            is_blank = all(self._values[key][index] is None for key in self._money.keys)
            if amounts[index]:
                self._refuse(index, day_key, msg("cell.blank"))
            elif days[index] and is_blank and not _CARRIED.search(narrow(memos[index])):
                self._refuse(index, self._money.keys[-1 if self.is_statement else 0], msg("cell.blank"))
            else:
                dropped[index] = "payfile.left-no-money"

    def _require_whole_ids(self) -> None:
        for key in ("customer_id", "invoice_id"):
            ids = self._values.get(key, ())
            for index in range(len(ids)) if values.DamagedId in set(map(type, ids)) else ():
                if type(ids[index]) is values.DamagedId:
                    self._refuse(index, key, msg("cell.damaged-id"))

    def _drop_confirmed_advices(self, payments: list[Payment], dropped: dict[int, str]) -> None:
        """A convenience store's payment is reported twice, as 速報 and then as 確報."""

        def facts(index: int) -> tuple[object, ...]:
            each = payments[index]
            return each.date, each.amount, each.customer_id, each.month, each.invoice_id

        for cells in (*self._categories, self._values.get("result", [])):
            if any(meaning_of(cell) == "advice" for cell in set(cells)):
                final = Counter(
                    facts(at) for at, cell in enumerate(cells) if re.search("確[報定]", str(cell))
                )
                for index, cell in enumerate(cells):
                    if meaning_of(cell) == "advice" and final[facts(index)]:
                        final[facts(index)] -= 1
                        dropped[index] = "payfile.left-advice"

    def _unreadable(self, keys: Iterable[str]) -> set[int]:
        spoiling = {"", *keys}
        return {index for index, faults in self._problems.items() if not spoiling.isdisjoint(faults)}

    def _check_totals(self, written: dict[str, list[int]], counted: list[int]) -> None:
        for key, totals in self._totals.items():
            # An amount that could not be read is reported by itself, and would explain any difference.
            if totals and not self._unreadable([key]):
                for total, found in list(wrong_totals(totals, [written[key], counted]))[:_SHOWN_TOTALS]:
                    cell = self.layout.cell_of(key, total.row)
                    self.faults.append(
                        msg(
                            "payfile.total",
                            place=self.layout.place,
                            cell=cell,
                            stated=total.stated,
                            found=found,
                        )
                    )

    def _check_balances(self, days: list[date | None], amounts: list[int]) -> None:
        unread = self._unreadable([*self._money.keys, "direction"])
        accounts: defaultdict[object, list[Line]] = defaultdict(list)
        for index, (account, balance) in enumerate(
            zip(self._column("account"), self._values["balance"], strict=True)
        ):
            known = (None, None) if index in unread else (amounts[index], balance)
            accounts[account].append(Line(self._rows[index], days[index], *known))
        if breaks := sorted(found for lines in accounts.values() for found in balance_breaks(lines)):
            row, gap = breaks[0]
            cell = self.layout.cell_of("balance", row)
            self.faults.append(
                msg("payfile.balance", place=self.layout.place, cell=cell, gap=gap, count=len(breaks))
            )


def _without_value(problem: Message) -> Message:
    """Return it without the cell's text, since a statement's lines are private."""
    if problem.key != "cell.refused":
        return problem
    arguments = dict(problem.arguments)
    return msg("cell.problem", cell=arguments["cell"], reason=arguments["reason"])
