"""Ledgers as offices keep them: months across, titles that give values, and values given once."""
