"""Forward physics that the models share. Nothing here reads a file, samples or draws."""
