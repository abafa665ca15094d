"""Scans many recordings into a folder of outputs, and resumes a stopped scan."""
