"""Listens to a microphone or a pipe. A bundle copies this, with the detector."""
