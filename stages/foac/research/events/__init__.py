"""Made-up scenes, and meta-training the detector on them."""
