"""From keys to rows: the grid, its chunks, and the engines that solve them."""
