"""Results as words and plain records: the terminal, the CSV and the Python interface."""
