"""Builds a store from a folder that has none: an earlier release's, or one that lost it."""
