"""The program of a large run's other processes: a briefing, then orders and the parts to carry them out on.

Any fault ends it in silence. The main process then does the part itself, and so meets the fault too.
"""

import gc
import pickle
import sys

import reconcile
from reconcile.core.shipped import rates_from, shipped
from reconcile.jobs.inputs import Rates, load_rates
from reconcile.jobs.large.packing import dumps
from reconcile.jobs.large.work import Setup, Work
from reconcile.jobs.requests import Sources


def _identity(rates: Rates) -> list[str]:
    """Both processes must run the same code on the same tariffs and prices."""
    return [reconcile.__file__, *(file.sha256 for file in rates.files if file.role != "settings")]


def briefing(setup: Setup, sources: Sources, rates: Rates) -> bytes:
    own = Sources(prices=sources.prices, tariffs=sources.tariffs, assume=dict(sources.assume))
    return dumps((setup, own, shipped("tariffs"), _identity(rates)))


def main() -> None:
    gc.disable()
    orders, answers = sys.stdin.buffer, sys.stdout.buffer
    setup, sources, tariffs, identity = pickle.loads(pickle.load(orders))
    with rates_from(tariffs):
        rates = load_rates(sources)
        if _identity(rates) != identity:
            return
        work = Work(setup, rates.library)
        while True:
            message = pickle.load(orders)
            if isinstance(message, bytes):
                step, shared, named = work.packer.loads(message)
            else:
                pickle.dump(work.packer.dumps(step(work, message, *shared, **named)), answers)
                answers.flush()


if __name__ == "__main__":
    main()
