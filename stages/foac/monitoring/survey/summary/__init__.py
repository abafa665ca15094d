"""A survey's report: counts with their effort, tables for occupancy models, and a picture."""
