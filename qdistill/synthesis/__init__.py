"""From a matrix or a protocol to a short sequence of generators."""
