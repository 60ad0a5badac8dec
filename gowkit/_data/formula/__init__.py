"""Parse formulas and conditions, check the columns that they use, and build model matrices."""
