"""One description of a document, and the writers that turn it into HTML, Word and LaTeX."""
