"""Reading a user's tables. `read_table.py` is the entry point, and calls these packages in turn.

- `formats/` turns a file's bytes into a header and columns of cells.
- `rows/` decides which rows count: it drops totals, stacks files and applies `table.where`.
- `columns/` matches headers to a model's parameters, and reads those columns as numbers.
- `sales/` joins tables, recognises a log of sales, and turns it into a history for each product.
- `values/` reads one text as a number, a fuzzy number or a date. All the others use it.

The result is a `case_table.Table`.
"""
