"""A billing system's master of rates, held against the tariffs before any bill is issued."""
