"""Usage against a supply's own past and its peers' season. A false alarm costs more than a near miss.

These figures are only compared, never billed, so floats will do.
"""
