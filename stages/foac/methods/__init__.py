"""One file or folder per method. `registry` finds them by name."""
