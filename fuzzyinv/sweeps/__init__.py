"""From a `RunSpec` to rows: the grid, the validation of its cells, its chunks, and the engines that solve them."""
