"""Reviewing a scan by ear, and learning from the verdicts."""
