"""Picking in a user's warehouse: reading its layout and order files, and writing pick lists and maps."""
