"""What the bills of each check and closed month rest on, kept so that one screen can show them all."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from pydantic import TypeAdapter

import reconcile
from reconcile.audit.run import Audit
from reconcile.core.messages import ReconcileError, causes_of, sentences
from reconcile.folder.filings import Filing
from reconcile.folder.working import WorkingFolder
from reconcile.jobs.check import CheckRequest
from reconcile.jobs.desk.checks import KeptCheck, inside, kept_checks
from reconcile.jobs.desk.staging import keep_file
from reconcile.jobs.exports import audit_exports
from reconcile.jobs.filed import request_from
from reconcile.jobs.loading import load
from reconcile.jobs.requests import Caller, paths
from reconcile.report.rates.months import ContractMonth, contract_months

# Only a cache: whatever is missing or out of date there is worked out again.
SURVEYS = ".rates"


class Survey(NamedTuple):
    stamp: str
    months: list[ContractMonth]
    # Why its bills could not be checked, if they could not.
    fault: str = ""


_AS_JSON = TypeAdapter(Survey)


class Bills(NamedTuple):
    """Those of an open check, or of a closed month."""

    folder: Path
    origin: KeptCheck | Filing

    @property
    def name(self) -> str:
        return self.origin.path.name if isinstance(self.origin, KeptCheck) else str(self.origin.month)

    @property
    def is_closed(self) -> bool:
        return isinstance(self.origin, Filing)

    @property
    def _file(self) -> Path:
        return inside(self.folder, self.folder / SURVEYS / f"{self.name}.json")

    def stamp(self, lang: str) -> str:
        """Return a text that is equal for as long as a new survey would be."""
        origin = self.origin
        state = (
            origin.seal if isinstance(origin, Filing) else (origin.inputs_now(), sorted(origin.filings_now()))
        )
        return hashlib.sha256(ascii((state, lang, reconcile.__version__)).encode()).hexdigest()

    def kept(self) -> Survey | None:
        """Return the last survey, which may be out of date."""
        with suppress(OSError, ValueError):
            return _AS_JSON.validate_json(self._file.read_bytes())
        return None

    def current(self, lang: str) -> Survey | None:
        return kept if (kept := self.kept()) and kept.stamp == self.stamp(lang) else None

    def keep(self, survey: Survey) -> None:
        keep_file(self.folder, self._file, _AS_JSON.dump_json(survey))

    @contextmanager
    def request(self, lang: str) -> Iterator[CheckRequest]:
        if isinstance(self.origin, KeptCheck):
            yield self.origin.request(lang)
        else:
            with request_from(self.origin, None, None) as filed:
                yield filed

    def survey(self, caller: Caller) -> Survey:
        stamp = self.stamp(caller.lang)
        try:
            with self.request(caller.lang) as request:
                return survey_of(audit_of(request, caller), stamp, caller.lang)
        except ReconcileError as error:
            return Survey(stamp, [], sentences(causes_of(error)[:1], caller.lang))


def audit_of(request: CheckRequest, caller: Caller) -> Audit:
    """Return what a check would find, and write nothing."""
    loaded = load(request.exports, request.sources, paths(request.previous), request.working_folder)
    return audit_exports(loaded._replace(skips_closed=True), caller).audit


def survey_of(audit: Audit, stamp: str, lang: str) -> Survey:
    return Survey(stamp, contract_months(audit.results, audit, lang))


def open_bills(folder: Path) -> list[Bills]:
    """Return those of the checks that are not closed, the latest first. A damaged one is left out."""
    found = []
    for check in kept_checks(folder):
        with suppress(ReconcileError):
            if check.filing() is None:
                found.append(Bills(folder, check))
    return found


def closed_bills(folder: Path) -> list[Bills]:
    """Return those of the closed months, the latest first. A damaged one is left out."""
    working, found = WorkingFolder(folder), []
    for month in sorted(working.filed_months(), reverse=True):
        with suppress(ReconcileError):
            if filing := working.month(month).filing:
                found.append(Bills(folder, filing))
    return found
