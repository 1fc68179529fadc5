"""The level-of-detail builder."""
