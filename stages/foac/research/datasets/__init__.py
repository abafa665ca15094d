"""Sources of labelled clips, their packed form, and the split of their classes."""
