"""Local and multistart searches, and the check of what they find. Unlike `interval/`, they prove nothing."""
