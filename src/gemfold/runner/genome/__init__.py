"""The steps of a row that is fitted in windows: `tiling` once, `fitting` for each window, and `joining`.

The sheet is not expanded when it is loaded, as every job on a cluster loads it again, and the source may not
exist yet. One step lists the windows instead, and the workflow reads that list.
"""
