"""The earlier bills that a run has for context: those that the user names, and the closed months."""
