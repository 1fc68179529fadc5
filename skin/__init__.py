"""The skin-modifier builder."""
