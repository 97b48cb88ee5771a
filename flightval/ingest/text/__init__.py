"""Tables as people save them: delimited and fixed-width text, and spreadsheets."""
