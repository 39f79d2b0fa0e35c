"""The groups of the data, which know whether their results are DataFrames or Datasets."""
