"""Fit a Dask DataFrame where it lies. Only sums, and samples of a fixed size, reach the client.

Importing any module here imports Dask, so the rest of the package does so only when given a Dask
DataFrame.
"""
