"""Why a total is wrong: known mistakes, replayed."""
