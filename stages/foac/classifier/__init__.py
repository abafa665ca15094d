"""Enrolling your own sounds, and classifying and scanning audio with them."""
