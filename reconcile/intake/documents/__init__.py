"""Invoices as they arrive: PDFs, scans and photos."""
