"""From edges and volts to the frames of a bus."""
