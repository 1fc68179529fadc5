"""What a figure shows and how it is framed, without Blender."""
