"""Fitting a blend: the statistics of several encoders' layers, weighed and whitened."""
