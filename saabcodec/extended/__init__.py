"""What holds the extended codec's stages together: its blocks, its picture, its models and its reconstruction."""
