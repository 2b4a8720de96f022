"""The network: its islands, and its power flow."""
