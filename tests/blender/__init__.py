"""Tests that need Blender: the bpy wheel, or a real executable through pytest-blender."""
