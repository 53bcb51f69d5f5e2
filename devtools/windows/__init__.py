"""Builds the Windows zip on any system, and runs it under Wine."""
