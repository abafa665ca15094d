"""Tables of events: reading and writing Raven tables, Audacity labels and CSV."""
