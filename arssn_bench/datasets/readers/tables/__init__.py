"""This package reads tables: CSV, ARFF, Parquet and .xlsx.

Each format opens as a `DataTable` of cells. `table_blocks`, for training files, and `matching`, for test files, then
read any of them in the same way.
"""
