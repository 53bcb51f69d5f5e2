"""Checks that need other rows."""
