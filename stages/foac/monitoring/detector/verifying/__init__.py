"""The second step: the encoders hear each candidate, and it gets a score."""
