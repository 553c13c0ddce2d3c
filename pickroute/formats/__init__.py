"""Readers and writers of every file that pickroute takes or makes."""
