"""From blocks of samples to events: the one core of `scan`, `listen` and a bundle.

It imports only numpy, the decoder and onnxruntime, since a bundle has a copy of it.
"""
