"""Charts and saved figures, drawn with Matplotlib."""
