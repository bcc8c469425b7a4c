"""The rows below a header, and which of them count as data."""
