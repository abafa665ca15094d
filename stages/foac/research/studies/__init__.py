"""Experiments that compare settings or methods, and measurements of speed."""
