"""Tables of events: reading Raven and Audacity files, and writing those and CSV."""
