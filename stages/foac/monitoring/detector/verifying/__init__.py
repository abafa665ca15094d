"""The second step, for the classes that gain by it: the encoders hear each candidate."""
