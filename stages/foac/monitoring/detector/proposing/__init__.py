"""The first step: from samples to each class's candidates."""
