"""Many tracings to a folder of meshes, on local processes or a cluster."""
