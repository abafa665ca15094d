"""Many recordings: scanning them, keeping the results, and counting."""
