"""Parameter sweeps that can be interrupted, extended and spread over processes or a cluster."""
