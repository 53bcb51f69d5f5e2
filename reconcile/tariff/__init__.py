"""Editions as frozen data, their validation, and the catalogue that finds them."""
