"""Serial sections to a forest of meshes."""
