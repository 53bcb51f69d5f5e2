"""Why a total is wrong: the known mistakes in `catalogue.py`, replayed."""
