"""The case studies, the simulation studies and the tutorials."""
