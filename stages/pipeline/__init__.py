"""What the stage scripts share: params.yaml, the paths, fingerprints and the command line."""

import gc

# Python would spend a quarter of torch's import looking for garbage. Scripts import this first.
gc.set_threshold(200_000)
