"""A worker: its broker, its one task, its leases and its reaper."""
