"""The statistics, as arrays in and arrays out. Rows are units; columns are groups."""
