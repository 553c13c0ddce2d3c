"""Improving a plan without a proof."""
