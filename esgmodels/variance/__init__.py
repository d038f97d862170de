"""The square-root variance that Heston and LMM+ share: its law, its simulation and Fourier prices."""
