"""Submit, wait and collect: what the commands and the Python API both call."""
