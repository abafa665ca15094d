"""A survey's tables for people, which follow the store, and whose edits it takes in."""
