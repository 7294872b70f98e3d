"""The window: it collects input, calls the desk on the thread pool, and shows the answer."""
