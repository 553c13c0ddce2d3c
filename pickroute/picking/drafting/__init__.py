"""Drafting a first layout file from an export of orders."""
