"""From files and arrays to waveforms, windows and log-Mel spectrograms."""
