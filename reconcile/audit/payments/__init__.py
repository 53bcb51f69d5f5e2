"""Joins the bills to the books: their accounts, what was paid of each, and what does not agree."""
