"""Bytes to cells, whatever the file's format."""
