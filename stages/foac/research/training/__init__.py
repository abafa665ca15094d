"""Meta-training and evaluation of one method."""
