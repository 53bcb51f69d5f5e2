"""Where a document's transcript comes from: its filing, or the file itself and the working folder's log."""

from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from reconcile.folder.filings import Filing
from reconcile.folder.working import WorkingFolder
from reconcile.intake.documents.pages import page_frame, read_pages
from reconcile.intake.formats.content import Content

if TYPE_CHECKING:
    from reconcile.intake.documents.corrections import Correction
    from reconcile.intake.documents.transcript import Transcript

# Their place in a filing.
TRANSCRIPTS = "transcripts/"


class Transcripts(NamedTuple):
    """With a filing, nothing that was corrected or installed since has any say."""

    working_folder: Path | None = None
    filing: Filing | None = None

    @classmethod
    def in_folder(cls, folder: WorkingFolder | None) -> "Transcripts":
        if folder and folder.rerun_of:
            return cls(filing=folder.rerun_of)
        return cls(folder.path if folder else None)

    def of(self, path: Path, name: str) -> "Transcript":
        from reconcile.intake.documents.transcript import Transcript  # A plain check does without it.

        content = Content(path)
        sha256 = content.sha256()
        if self.filing and (filed := _filed_name(sha256)) in self.filing.hashes:
            return Transcript.decoded(self.filing.read(filed), filed)
        return Transcript(sha256, read_pages(content.whole(), name), self.corrections(sha256))

    def corrections(self, sha256: str) -> "list[Correction]":
        from reconcile.folder.corrections import CorrectionLog

        return CorrectionLog(self.working_folder).of(sha256) if self.working_folder else []


def _filed_name(sha256: str) -> str:
    return f"{TRANSCRIPTS}{sha256}.json"


def file_transcript(staged: Path, transcript: "Transcript") -> None:
    found = ((page.number, page_frame(transcript.sha256, page.number)) for page in transcript.pages)
    frames = {number: frame for number, frame in found if frame}
    (staged / TRANSCRIPTS).mkdir(exist_ok=True)
    (staged / _filed_name(transcript.sha256)).write_bytes(transcript._replace(frames=frames).encoded())
