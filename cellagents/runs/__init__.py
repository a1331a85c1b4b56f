"""Recording a run, and keeping it in a file."""
