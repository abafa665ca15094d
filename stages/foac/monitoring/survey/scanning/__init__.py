"""Scans recordings for their candidates, with caches and workers."""
