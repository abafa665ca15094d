"""Writing files so that nothing is lost, and reading them so that damage is found."""
