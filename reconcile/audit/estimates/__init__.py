"""What can be said of a bill that cannot be proved."""
