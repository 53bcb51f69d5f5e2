"""Rebuilds the index of the shipped tariffs: `python -m devtools.index`."""

from reconcile.core.shipped import shipped
from reconcile.intake.tariffs.shipped import INDEX, index_text

if __name__ == "__main__":
    (shipped("tariffs") / INDEX).write_bytes(index_text(shipped("tariffs")).encode())
