"""From a file to a waveform, a window and a log-Mel spectrogram."""
