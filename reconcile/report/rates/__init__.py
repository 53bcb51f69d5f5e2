"""What each utility's month rests on and what is asked of it, for the screen of rates and its workbook."""
