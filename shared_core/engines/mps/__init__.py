"""The matrix-product engine, for long chains. `states.chain` holds its tensors."""
