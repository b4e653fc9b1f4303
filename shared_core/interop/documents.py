"""Core objects as plain JSON values, for an SDK's own files to hold."""

from shared_core.storage.documents import decode, encode

__all__ = ["decode", "encode"]
