"""The queue, in JAX."""
