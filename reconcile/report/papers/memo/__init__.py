"""改定検証調書: an auditor's memo on a revision, which can be read and signed without the program."""
