"""Writes into users' folders without losing what is there."""
