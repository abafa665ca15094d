"""Measures how well a classifier finds and names real sounds."""
