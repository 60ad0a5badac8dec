"""The graded assignments: their questions and data, the student's copy, and the marking."""
