"""Plain values: states, protocols, generators, noise and outcomes."""
