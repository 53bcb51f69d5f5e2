"""The machinery of a workbook: styles, pages and streamed tables."""
