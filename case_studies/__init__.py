"""The case studies, the simulation studies and the tutorials.

The commands of ``python -m case_studies`` are public. The modules behind them are examples to read
and copy, and their names may change.
"""
