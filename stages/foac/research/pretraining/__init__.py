"""Supervised pre-training of an encoder on the base classes (Eq 4-8)."""
