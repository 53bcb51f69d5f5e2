"""What follows a check: letters, adjustments, journal entries and a marked copy of the export."""
