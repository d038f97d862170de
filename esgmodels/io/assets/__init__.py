"""An insurer's list of assets, S.06.02, and its funds' Tripartite Templates."""
