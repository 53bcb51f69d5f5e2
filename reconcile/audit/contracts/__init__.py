"""The bills against the contract list."""
