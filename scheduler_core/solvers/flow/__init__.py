"""The paper's network, and the heuristics that start from a flow or solve assignments."""
