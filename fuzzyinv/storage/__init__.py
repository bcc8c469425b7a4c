"""Files: the tables that users bring, and the runs that are stored."""
