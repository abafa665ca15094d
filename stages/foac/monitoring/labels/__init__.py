"""Tables of events and verdicts, in and out, and scoring against them."""
