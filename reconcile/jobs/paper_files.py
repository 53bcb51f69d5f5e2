"""Where papers lie: in a folder beside a report, and in a filing."""

import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path, PurePosixPath
from typing import BinaryIO

from reconcile.core.messages import LANGUAGES, in_all_languages, say
from reconcile.folder.filings import REPORT, Filing

Writer = Callable[[BinaryIO], None]
SUFFIXES = {
    "memo": ".xlsx",
    "claims": ".xlsx",
    "notices": ".xlsx",
    "adjustments": ".csv",
    "sales": ".xlsx",
    "month-journal": ".csv",
    "journal": ".csv",
    "month-yayoi": ".txt",
    "yayoi": ".txt",
    "month-freee": ".csv",
    "freee": ".csv",
    "month-moneyforward": ".csv",
    "moneyforward": ".csv",
    "remarks": ".txt",
}
# An office uses one accounting package, so these lie in a folder of their own.
_SET_APART = ("month-freee", "freee", "month-moneyforward", "moneyforward")
FOR_IMPORT = ("month-yayoi", "yayoi", *_SET_APART)


def folder_beside(report: Path, lang: str) -> Path:
    return report.with_name(say("paper.folder-name", lang, stem=report.stem))


def paper_name(kind: str, lang: str) -> str:
    """Return its path from the papers' folder."""
    name = say(f"paper.{kind}-name", lang) + SUFFIXES[kind]
    return f"{say('paper.packages-folder', lang)}/{name}" if kind in _SET_APART else name


def is_packages_folder(folder: Path) -> bool:
    return folder.name in in_all_languages("paper.packages-folder")


def papers_beside(reports: Iterable[Path]) -> Iterator[Path]:
    """Yield the papers of these reports in either language, and those that were numbered as one was open."""
    stems = "|".join(re.escape(stem) for kind in SUFFIXES for stem in in_all_languages(f"paper.{kind}-name"))
    ours = re.compile(rf"(?:{stems})(?:_[0-9]{{1,3}})?")
    for folder in dict.fromkeys(folder_beside(report, lang) for report in reports for lang in LANGUAGES):
        places = (folder, *(folder / name for name in in_all_languages("paper.packages-folder")))
        files = (
            path for place in places for path in sorted(place.glob("*")) if path.suffix in SUFFIXES.values()
        )
        yield from (path for path in files if ours.fullmatch(path.stem) and path.is_file())


def filed_papers(filing: Filing) -> dict[str, str]:
    """Return the names of the papers that a month was filed with, by their kinds."""
    folder = folder_beside(Path(REPORT), filing.lang)
    names = {kind: (folder / paper_name(kind, filing.lang)).as_posix() for kind in SUFFIXES}
    return {kind: name for kind, name in names.items() if name in filing.hashes}


def filed_copies(filing: Filing) -> list[str]:
    """Return the names of its marked copies."""
    ending = say("paper.annotated-name", filing.lang, stem="")
    return [name for name in filing.hashes if name.endswith(ending) and PurePosixPath(name).name == name]
