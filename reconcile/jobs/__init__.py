"""Each job wires the stages together. The commands and the Python interface both call these."""
