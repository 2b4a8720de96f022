"""The paper's problems, the methods built from them, and their settlement."""
