"""The folder of `scan -o`: its tables, and the records from which a scan resumes."""
