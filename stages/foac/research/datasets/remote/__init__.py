"""Getting a published dataset: HTTP, the hosts' listings, archives and checksums."""
