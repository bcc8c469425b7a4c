"""Results for people to read: plots, the HTML page, and exports."""
