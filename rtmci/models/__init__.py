"""Models as data: their steps, their file and the pretrained ones."""
