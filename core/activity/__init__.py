"""Compartment simulations, and where their values lie on a membrane."""
