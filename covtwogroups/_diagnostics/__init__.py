"""Tests and checks that say how far the data and a fit can be trusted."""
