"""A warehouse's own work: its layout, its order files, and the pick lists and maps for its pickers."""
