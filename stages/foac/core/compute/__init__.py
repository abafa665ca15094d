"""Devices, threads, batches, ONNX graphs, and arithmetic that both halves use."""
