"""Qiskit transpiler passes and plugins."""
