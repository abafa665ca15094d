"""What a scan writes for each recording: label files, clips and pictures."""
