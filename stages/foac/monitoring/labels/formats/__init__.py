"""Readers for the label files of programs that write no plain table."""
