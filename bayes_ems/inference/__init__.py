"""MAP, NUTS and their diagnostics."""
