"""What must read alike in the window, the report and the command line. It imports no Qt."""
