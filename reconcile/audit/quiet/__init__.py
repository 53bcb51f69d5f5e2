"""Most supplies of a large run are quiet: their earlier bills could add no finding, and need not be held.

`outline.py` says of each bill whether it is plain, and `screen.py` finds the supplies that have only such
bills, one after another. Both must err towards holding. So a check that could find something among plain
bills needs a condition here, and a case in tests/folder/test_digests.py.
"""
