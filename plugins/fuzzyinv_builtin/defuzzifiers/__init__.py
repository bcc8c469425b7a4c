"""The built-in defuzzifiers, one file each."""
