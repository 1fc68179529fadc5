"""The tracing as arrays, and its repair."""
