"""What the pipeline's stages run."""
