"""The classifier file and its migration, and the ONNX model."""
