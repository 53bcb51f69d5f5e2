"""Tables to import prices, adjustments and subsidies."""
