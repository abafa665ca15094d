"""What a version-2 classifier scans with: detectors that propose, and a verifier that names."""
