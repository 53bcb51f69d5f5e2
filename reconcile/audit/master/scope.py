"""What a master does not hold, and so was not looked at. None of it is a difference."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

from reconcile.audit.master.figures import is_known_column
from reconcile.audit.master.pairing import Pair
from reconcile.audit.master.terms import is_label, term_headed
from reconcile.core.messages import Message, msg
from reconcile.core.months import Month
from reconcile.intake.tariffs.master import MasterRow
from reconcile.tariff.catalogue import Catalogue, TariffRef

_OF_A_LINE = ("percent", "yen", "fixed", "per_m3", "price", "cap")


class MasterScope:
    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue = catalogue
        self._titles: defaultdict[Message, dict[str, None]] = defaultdict(dict)
        self._idle_headers: dict[str, bool] = {}

    def note(self, what: Message, tariff: TariffRef) -> None:
        self._titles[what][self._catalogue.title(tariff)] = None

    def note_columns(self, tariff: TariffRef, pairs: Sequence[Pair]) -> None:
        """Note the tariff's figures that have no column, and the columns of codes and dates."""
        filed, side = pairs[0].filed, pairs[0].filed.side
        figures = [figure for pair in pairs if pair.row for figure in pair.row.figures]
        for header in {figure.subject: None for figure in figures if figure.is_named and figure.value}:
            if not is_label(header):
                continue
            self._idle_headers[header] = self._idle_headers.get(header, True) and not is_known_column(
                header, filed
            )
        has = {figure.subject for figure in figures}
        is_due = {
            "up_to": len(side.tables) > 1,
            "basic": True,
            "flow_basic": any(rate.flow_basic for rate in side.tables),
            "unit_price": "adjustment" not in has and side.edition.fuel is not None,
        }
        absent: list[Message | str] = [
            msg(f"master.{key}") for key in is_due if is_due[key] and key not in has
        ]
        lines = (held for pair in pairs for held in pair.held if held.is_line)
        compared = {held.right for held in lines if not term_headed(held.figure.subject)}
        for rule in side.rules:
            own = {key: figure for key in _OF_A_LINE if (figure := getattr(rule, key, None))}
            if lacking := {key for key, figure in own.items() if figure not in compared}:
                is_only_cap = lacking == {"cap"} and len(own) > 1
                absent.append(msg("master.cap-of", name=rule.title) if is_only_cap else rule.title)
        for name in absent if has else ():
            self.note(msg("master.no-column", name=name), tariff)

    def note_contracts(self, present: Collection[tuple[TariffRef, Month]], rows: Sequence[MasterRow]) -> None:
        """Note the plans, and the user's other contracts of these utilities, that lack some month's rows."""
        catalogue, months = self._catalogue, sorted({month for _, month in present})
        ids = {tariff.id for tariff, _ in present}
        utilities = {catalogue.editions[id_][-1].utility for id_ in ids}
        ids.update(id_ for name in utilities for id_ in catalogue.ids_of(name) if id_ in catalogue.names.own)
        is_by_day = all(row.is_by_day for row in rows)
        for id_ in sorted(ids):
            for tariff in (TariffRef(id_, plan) for plan in catalogue.editions[id_][-1].plan_keys or (None,)):
                due = [month for month in months if catalogue.begun_by(id_, month.last_day)]
                lacking = tuple(month for month in due if (tariff, month) not in present)
                if lacking and len(lacking) == len(due):
                    self.note(msg("master.no-contract"), tariff)
                elif lacking and not is_by_day:
                    self.note(msg("master.no-rows-for", months=lacking), tariff)

    def notes(self) -> Iterator[Message]:
        for what, titles in self._titles.items():
            yield msg("master.note", what=what, tariffs=tuple(titles))
        if headers := tuple(header for header, is_idle in self._idle_headers.items() if is_idle):
            yield msg("master.idle-columns", headers=headers)
