"""Listens to a microphone or a pipe. Like `streaming`, it is copied into a bundle."""
