"""The `clearing` command."""
