"""Fits what `foac.monitoring.detector` runs."""
