import shutil
from pathlib import Path

import openpyxl
import pytest

from reconcile.core.messages import say
from reconcile.jobs.folders import init
from tests.support import INVENTED


@pytest.fixture(scope="session")
def new_office(tmp_path_factory):
    folder = tmp_path_factory.mktemp("office")
    list(init(folder, "en"))
    # Their sheets of help would be searched for tables at every run, and again for each closed month.
    for name in ("mapping.xlsx", "contracts.xlsx"):
        book = openpyxl.load_workbook(folder / name)
        del book[say("sheet.help", "en")]
        book.save(folder / name)
    shutil.copy(INVENTED["prices"], folder / "prices")
    return folder


@pytest.fixture
def office(new_office):
    """The current folder as a working folder, with the invented prices in it."""
    shutil.copytree(new_office, ".", dirs_exist_ok=True)
    return Path()
