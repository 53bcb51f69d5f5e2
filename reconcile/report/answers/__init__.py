"""The analyses as people read them. One `Answer` gives the workbook, the terminal's lines and the screen."""
