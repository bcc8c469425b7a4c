"""Logs of sales and joined tables: whose each row is, when it happened, and the history that the rows make."""
