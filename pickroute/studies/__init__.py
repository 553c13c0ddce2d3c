"""Experiments of a fixed form: the papers', and the choice of a layout."""
