"""Cuts the excerpts that a classifier keeps: clips, labelled stretches and background."""
