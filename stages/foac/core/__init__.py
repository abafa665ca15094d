"""Errors, files, settings and devices: what every other folder shares."""
