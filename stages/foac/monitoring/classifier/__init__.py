"""Makes a classifier from a user's examples, calibrates it and stores it."""
