"""Rates on Werner pairs from an independent program, with the optimal switch to hashing.

For each fidelity: DEJMPS, the paper's scheme, and DEJMPS followed by the best of YYY, YYYY,
[[4,2,2]] and [[6,4,2]] hashed as a block. A round costs n / (m · success).
"""

WERNER_RATES = {
    0.55: (0.0001692950574, 3.838964843e-05, 0.0001860671246),
    0.6: (0.00200806809, 0.0007910111373, 0.002146785587),
    0.625: (0.004570054898, 0.002078718298, 0.004840086984),
    0.7: (0.02355003646, 0.01473000687, 0.02470227534),
    0.75: (0.05042082484, 0.0394186581, 0.05186195808),
    0.8: (0.09318941042, 0.09318941042, 0.1195764221),
    0.85: (0.169837894, 0.169837894, 0.2034594046),
    0.9: (0.3725081563, 0.3725081563, 0.3725081563),
}
