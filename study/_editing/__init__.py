"""Every edit that a person can make, each a function from document to document, and the means to keep them."""
