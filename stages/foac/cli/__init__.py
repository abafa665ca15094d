"""The `foac` command."""
