"""Cuts audio into the windows that encoders hear."""
