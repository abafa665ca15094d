"""An ONNX model that reads waveforms, frozen. onnxruntime runs it on the CPU."""

from foac.encoders.backbones.onnx.encoder import Onnx

ENCODER = Onnx
