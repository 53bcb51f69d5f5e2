"""The working folder."""
