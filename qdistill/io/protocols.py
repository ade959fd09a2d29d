"""Loading and saving protocols."""

from qdistill.model.catalogue import built_in
from qdistill.model.protocol import Protocol


def load(source: str) -> Protocol:
    """A built-in protocol by name."""
    return built_in(source)
