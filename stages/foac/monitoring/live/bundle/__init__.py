"""A folder that scans and listens on a small device, with no torch and no foac installed."""
