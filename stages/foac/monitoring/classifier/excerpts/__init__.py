"""The audio that a classifier keeps, and how it is cut."""
