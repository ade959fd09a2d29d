"""Linear algebra over GF(2): Pauli vectors and P-orthogonal matrices (the paper's Theorem 1)."""
