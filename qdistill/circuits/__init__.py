"""Qiskit circuits, and the one place that converts between Qiskit's conventions and ours."""
