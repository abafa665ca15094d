"""Samples in, events out. A bundle copies this, so it needs only numpy and onnxruntime."""
