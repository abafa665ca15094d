"""Drawing episodes, and the measures that score them."""
