"""Pure arithmetic in two stages: `decide` finds what a price depends on, `price` works its steps."""
