"""Read and write users' tables: delimited text, workbooks, Parquet files and data frames."""
