"""`foac evaluate`: runs a classifier on labelled audio, and finds its best thresholds."""
