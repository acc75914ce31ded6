"""Problems: variables, expressions, the file format and the catalog."""
