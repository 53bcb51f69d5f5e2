"""Holds more rows than the memory should, in SQLite. It knows nothing of bills."""
