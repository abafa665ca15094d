"""What a classifier takes from a survey: marks, verdicts, and stretches where all is marked."""
