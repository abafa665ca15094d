"""Each clip's cached feature map, the banks of base classes, and blends."""
