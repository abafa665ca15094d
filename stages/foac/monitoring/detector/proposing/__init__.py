"""The first step: each class's detector proposes candidates."""
