"""Checks of one bill by itself."""
