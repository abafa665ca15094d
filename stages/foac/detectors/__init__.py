"""Finds where each class may be, cheaply: spectrograms, frame scores and candidates."""
