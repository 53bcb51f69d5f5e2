"""Pure arithmetic in two stages: `library` rules on a period, and `price` works the steps. See `rate`."""
