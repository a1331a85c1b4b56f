"""The paper's experiments, measured against its claims."""
