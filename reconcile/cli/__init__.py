"""The command line: parse, call one job, print.

Nothing slow is imported here, so that an interrupt while the program loads is caught too.
"""

import gc
import sys

_COULD_NOT_RUN = 2


class _Interrupt(KeyboardInterrupt):
    """After a plain one inside `exec`, which builds dataclasses, Python would ignore our exit status."""


def main(arguments: list[str] | None = None) -> int:
    """For a process that is ours alone, which it tunes. `run` does without the tuning."""
    interrupts: list[int] = []

    def interrupt(number: int, frame: object) -> None:
        interrupts.append(number)
        raise _Interrupt

    try:
        import signal

        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, interrupt)
        gc.disable()
        # The thread that compresses would otherwise spend as long waiting for the interpreter as working.
        sys.setswitchinterval(0.0005)
        # Freeing every row on the way out would take a few percent longer. A frozen cycle is never freed.
        # In the end it holds our modules' caches too.
        kept: list[object] = []
        kept.append(kept)
        status = run(sys.argv[1:] if arguments is None else arguments, kept, interrupts)
        kept += [vars(own).copy() for name, own in sys.modules.items() if name.startswith("reconcile.")]
        gc.freeze()
        return status
    except BaseException as error:
        # While a library loads, an interrupt can come out as any other error.
        if not (interrupts or isinstance(error, KeyboardInterrupt)):
            raise
        # Our messages may be what was loading.
        print("中断しました。 / Interrupted.", file=sys.stderr)
        return _COULD_NOT_RUN


def run(arguments: list[str], kept: list[object] | None = None, interrupts: list[int] | None = None) -> int:
    from reconcile.cli.dispatch import dispatch

    return dispatch(arguments, [] if kept is None else kept, [] if interrupts is None else interrupts)
