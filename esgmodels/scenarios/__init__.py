"""The model interface, sampling, and the scenarios that every generator returns."""
