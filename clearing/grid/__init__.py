"""The network: its islands, its power flow, its losses and its contingencies."""
