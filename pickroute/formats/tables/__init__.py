"""People's spreadsheets, in and out."""
