"""From words with their boxes to labels and whole values."""
