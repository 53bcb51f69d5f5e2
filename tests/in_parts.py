"""`pytest -p tests.in_parts tests/audit` makes every run that may be a large one so, in tiny parts."""

from reconcile.jobs import exports
from reconcile.jobs.large import bills, run

exports.MOST_BILLS_HELD, bills.PARTS, bills.STRETCH_ROWS = 0, 3, 50
run.processes_to_use = lambda: 0
