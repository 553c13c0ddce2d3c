"""Workbooks, with what each cell shows: one module per kind of file."""
