"""A run with more bills than the memory should hold: on the disk, and audited a part at a time."""
