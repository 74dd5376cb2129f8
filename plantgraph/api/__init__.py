"""One function per command: paths, dicts or DataFrames in, a frozen result out."""
