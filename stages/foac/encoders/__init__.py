"""Encoders, their pre-training, blends of their layers, and cached feature maps."""
