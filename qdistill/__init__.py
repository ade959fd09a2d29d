"""Compile, verify and discover entanglement distillation protocols with Qiskit.

The public names are listed once, in `__init__.pyi`. Each loads on first use, so that importing
the package, which every `transpile()` call does to find the plugins, costs next to nothing.
"""

import lazy_loader

__version__ = "0.1.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
