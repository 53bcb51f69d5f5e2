"""Lists of receipts, the results of direct debits, and bank statements."""
