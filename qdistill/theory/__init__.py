"""What a protocol does, by formula: Theorem 2, noise propagation and rates."""
