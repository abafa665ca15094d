"""Scores a classifier on labelled recordings or clips."""
