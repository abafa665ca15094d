"""Meta-training, evaluation, and the studies built on them."""
