"""The contract year: 補償料, other settlements, and eligibility."""
