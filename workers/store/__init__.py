"""The store in Redis: the connection, the keys, the scripts, and runs as they are kept."""
