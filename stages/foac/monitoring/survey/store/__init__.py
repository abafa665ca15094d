"""A survey's store: its recordings and sites, what was sought and found, and the verdicts."""
