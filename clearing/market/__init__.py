"""The paper's market: its problems, the guide, the methods and settlement."""
