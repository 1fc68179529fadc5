"""Blender operators: read properties, call the API, report."""
