"""Money that one bill leaves owing and a later row settles: slips, 精算額 and estimated readings."""
