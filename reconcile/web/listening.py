"""The program's only socket. It listens on this machine's loopback address, and connects to nothing."""

import socket
import sys

from reconcile.core.messages import ReconcileError, msg

LOOPBACK = "127.0.0.1"


def listen(port: int) -> socket.socket:
    """On any free port, if that one is 0 or cannot be had."""
    try:
        return _bound(port)
    except OSError as error:
        if port:
            return listen(0)
        raise ReconcileError(msg("page.cannot-listen", reason=error.strerror)) from None


def _bound(port: int) -> socket.socket:
    listener = socket.socket(socket.AF_INET, socket.SOCK_STREAM)
    try:
        if sys.platform == "win32":
            # There, SO_REUSEADDR would share a port that is in use.
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_EXCLUSIVEADDRUSE, 1)
        else:
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((LOOPBACK, port))
        listener.listen()
    except OSError:
        listener.close()
        raise
    return listener
