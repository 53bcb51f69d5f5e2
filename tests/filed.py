"""A filing's packed files, as a person reaches them: through the zip, without the product."""

from pathlib import Path
from tempfile import mkdtemp
from zipfile import ZipFile


def packed(filing):
    with ZipFile(Path(filing, "files.zip")) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def extracted(filing, name):
    """Returns the path of a copy, in a new folder beside the current one."""
    with ZipFile(Path(filing, "files.zip")) as archive:
        return Path(archive.extract(name, mkdtemp(dir=Path.cwd().parent)))


def spoil(filing, name, content=b""):
    """Changes a file, whether it is loose or packed."""
    if Path(filing, name).exists():
        Path(filing, name).write_bytes(content)
        return
    files = packed(filing) | {name: content}
    with ZipFile(Path(filing, "files.zip"), "w") as archive:
        for each, data in files.items():
            archive.writestr(each, data)
