"""Responses that come from a solver which JAX cannot trace."""

from seaform.response.external.command import Command
from seaform.response.external.response import ExternalResponse

__all__ = ["Command", "ExternalResponse"]
