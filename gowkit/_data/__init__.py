"""Read the user's file into a table (`files`), and turn a formula into matrices (`formula`)."""
