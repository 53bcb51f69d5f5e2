from pathlib import Path

import pytest

from tests.support import INVENTED


@pytest.fixture
def office(cli):
    """The current folder as a working folder, with the invented prices in it."""
    cli("init", ".")
    Path("prices", "prices.csv").write_bytes(INVENTED["prices"].read_bytes())
    return Path()
