"""Finds the events of one recording."""
