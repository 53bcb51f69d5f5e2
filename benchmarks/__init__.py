"""Measurements. Each module is a command: python -m benchmarks.speed, python -m benchmarks.causes."""
