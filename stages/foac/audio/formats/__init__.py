"""What is particular to audio files: decoding, headers, and what recorders say about them."""
