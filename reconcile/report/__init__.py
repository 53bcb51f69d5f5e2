"""Results to workbooks, CSV and the terminal. Nothing here computes money."""
