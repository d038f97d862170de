"""close.toml: its settings, the inputs that they need, and the sample."""
