"""The last step: from scored candidates to events."""
