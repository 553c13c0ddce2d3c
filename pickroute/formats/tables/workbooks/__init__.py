"""Read workbooks, including the text that each cell shows. There is one module for each file format."""
