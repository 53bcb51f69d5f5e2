"""One file for each sheet."""
