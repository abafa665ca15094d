"""Learning from verdicts: what a classifier keeps of them, and how they correct its scores."""
