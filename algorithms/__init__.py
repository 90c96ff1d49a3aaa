"""The Processing provider.

In a standalone script: ``QgsApplication.processingRegistry().addProvider(QuadratProvider())``.
"""

from .provider import QuadratProvider

__all__ = ["QuadratProvider"]
