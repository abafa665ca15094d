"""Errors, files, names, settings and devices: what every other folder shares."""
