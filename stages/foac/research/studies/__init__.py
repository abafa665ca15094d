"""Experiments that compare settings or methods."""
