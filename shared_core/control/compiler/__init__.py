"""Compile circuits to the generating set. Start at ``compilation``, and then ``steps``.

Each construction returns a `GateProduct` that is exact but for its stand-ins (``budget``). Those
are fitted last, once the tolerance has been split among them.
"""
