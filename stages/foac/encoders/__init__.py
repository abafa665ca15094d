"""Backbones, the statistics of their layers, and their files."""
