"""Triangle meshes: remeshing, quality and the certificate."""
