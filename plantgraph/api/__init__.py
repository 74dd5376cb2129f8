"""The public functions, one for each command: paths, dicts or DataFrames in, a frozen result out.

Each reads its input, calls the folder that computes, and writes the files that were asked for. None prints.
"""
