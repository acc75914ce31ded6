"""Other libraries' optimizers as relopt's. Each runner imports its library, so only on demand."""
