"""A slip's own sums, which say which of its figures are the bill's."""
