"""The backbone, its pre-training, and cached feature maps."""
