"""Few-shot open-set audio classification."""
