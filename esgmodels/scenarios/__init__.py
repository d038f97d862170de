"""The model interface, sampling, and the generator that joins models into scenarios."""
