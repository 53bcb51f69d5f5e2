"""Bills and calculations to results: compare, find the cause, check across rows."""
