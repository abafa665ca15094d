"""Loads the encoders, and runs them on windows of audio."""
