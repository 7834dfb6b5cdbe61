"""Evolution strategies that follow a gradient of a diagonal Gaussian, in linear time."""
