"""Fits a blend: the statistics of several encoders' layers, weighted and whitened."""
