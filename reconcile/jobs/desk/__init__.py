"""Jobs for a user who names no paths: files are dropped into a working folder, and kept there as checks."""
