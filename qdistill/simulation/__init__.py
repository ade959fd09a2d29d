"""Checks of emitted circuits in Aer and Stim."""
