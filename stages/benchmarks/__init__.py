"""Measures foac's speed, memory and scale. `python stages/benchmarks --help` lists how."""
