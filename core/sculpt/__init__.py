"""The convolution sculpting builder."""
