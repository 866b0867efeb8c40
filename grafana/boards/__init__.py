"""One dashboard in each file. That of a system is named after its key."""
