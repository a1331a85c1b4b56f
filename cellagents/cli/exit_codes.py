"""What the command tells the shell when it ends."""

DONE = 0
FAILED = 1  # A file could not be written, or a run failed.
BAD_INPUT = 2
INTERRUPTED = 130  # Shells use this number for Ctrl-C. SIGTERM and SIGHUP count as that too.
