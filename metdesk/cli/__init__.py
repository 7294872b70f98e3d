"""The command line: it collects flags, calls the desk, and prints the answer."""
