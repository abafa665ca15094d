"""What the stage scripts share: params.yaml, the paths, and the command line."""
